// A change that finds nothing to write has still decided on several reads, which another request can come between.
import { expect, test } from "vitest";
import { invite, must, team } from "../support/callers.ts";
import { useService } from "../support/service.ts";

const service = useService();

/** Runs `request`, and each of `between` before the next of its D1 calls, from the one after it was authenticated. */
async function overtaken(request, ...between) {
  let calls = 0;
  service.gate = async () => {
    if (calls++ > 0 && between.length > 0) await must(between.shift()());
  };
  const answer = await request({ probe: { gated: "overtaken" } });
  expect(between).toEqual([]);
  return answer.outcome;
}

const transfer = (id, from, to) => () => from.post(`/workspaces/${id}/transfer`, { user_id: to.id });
const steppingDown = (owner) => (options) => owner.patch(`/members/${owner.id}`, { role: "admin" }, options);

test("an owner who steps down while transferring is judged as the admin they have become", async () => {
  const { id, owner, admin } = await team(service);
  expect(await overtaken(steppingDown(owner), transfer(id, owner, admin))).toBe("403 forbidden");
});

test("and as the owner, if the workspace has come back to them", async () => {
  const { id, owner, admin } = await team(service);
  const outcome = await overtaken(steppingDown(owner), transfer(id, owner, admin), transfer(id, admin, owner));
  expect(outcome).toBe("409 owner_must_transfer");
});

const importing = (path) => (caller, _, options) =>
  caller.post(path, undefined, { raw: caller.email, headers: { "content-type": "text/csv" }, ...options });

test.each([
  [
    "revoke an invitation that the removal revoked",
    (admin, id, options) => admin.delete(`/invitations/${id}`, options),
  ],
  ["import a list with nobody new", importing("/invitations/import")],
  ["preview an import", importing("/invitations/import?dry_run=true")],
])("an admin who is being removed cannot %s", async (_, request) => {
  const { owner, admin } = await team(service);
  const { id } = await invite(admin);
  const removal = () => owner.delete(`/members/${admin.id}`);
  expect(await overtaken((options) => request(admin, id, options), removal)).toBe("403 not_a_member");
});
