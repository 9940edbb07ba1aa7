// A mailed code opens an account, and no workspace by itself.
import { expect, test } from "vitest";
import { directed, ok } from "../scim/directory.ts";
import { invite, must, newEmail, PASSWORD, signIn, workspace } from "../support/callers.ts";
import { askForCode, signInByCode, tryByCode } from "../support/email-code.ts";
import { company, employee, LOCAL_DNS, signInBySso, testSso, trySso } from "../support/enterprise.ts";
import { configured } from "../support/invoicing.ts";
import { useService } from "../support/service.ts";
import { joinByDomain, keepsItsBooks, openDomain, roleOf, scenesOf } from "./scenes.ts";

const service = useService({ ...LOCAL_DNS, ...configured({ email_code: true }) });
const { anonymous } = service;
const { colleague, resetLink } = scenesOf(service);
keepsItsBooks(service);

const OUT = "403 not_a_member";
const byCode = async (acme, email) => (await signInByCode(service, email)).in(acme.id);
const remove = (acme, { id }) => must(acme.owner.delete(`/members/${id}`));

test("its account joins by its domain, and not again after a removal", async () => {
  const acme = await company(service);
  await openDomain(acme);
  const person = await byCode(acme, acme.at());
  expect(await roleOf(person)).toBe(OUT);
  await must(joinByDomain(acme, person));
  await remove(acme, person);
  expect((await joinByDomain(acme, await byCode(acme, person.email))).status).toBe(403);
});

test("it does not pass for required single sign-on", async () => {
  const acme = await company(service);
  const { email } = await colleague(acme);
  await must(acme.owner.post("/sso/test", await testSso(acme, employee(acme.at()))));
  await must(acme.owner.patch(`/workspaces/${acme.id}`, { require_sso: true }));
  expect(await roleOf(await byCode(acme, email))).toBe("403 sso_required");
});

test("it does not open a leaver's account once the directory has passed the address on", async () => {
  const acme = await directed(service);
  const { email } = await colleague(acme);
  const hire = (externalId) => ok(acme.scim("POST", "/Users", { userName: email, externalId }));
  await ok(acme.scim("DELETE", `/Users/${(await hire("first")).id}`));
  await hire("second");
  expect((await tryByCode(service, email)).outcome).toBe("403 email_not_verified");
});

const KEPT = {
  "a session": async () => {},
  async "a link that moves the account"(leaver) {
    const { proof } = await must(leaver.post("/me/proofs/code", { code: await askForCode(service, leaver.email) }));
    await must(leaver.post("/me/email", { email: newEmail(), proof }));
    await must(leaver.post("/auth/logout"));
  },
};

async function removedFrom(acme) {
  const { email, token } = await invite(acme.owner);
  const leaver = await byCode(acme, email);
  await must(leaver.post("/invitations/accept", { token }));
  await remove(acme, leaver);
  return leaver;
}

test.each(Object.keys(KEPT))("a newcomer's code does not let in a leaver who has kept %s", async (kept) => {
  const acme = await workspace(service);
  const leaver = await removedFrom(acme);
  await KEPT[kept](leaver);
  const { email, token } = await invite(acme.owner, "admin", leaver.email);
  const refused = await (await byCode(acme, email)).post("/invitations/accept", { token });
  expect(refused.error.message).toMatch(/Reset its password/);
  await must(anonymous.post("/auth/reset-password", { token: await resetLink(email), password: PASSWORD }));
  expect((await must((await signIn(leaver)).post("/invitations/accept", { token }))).role).toBe("admin");
  expect(await roleOf(leaver)).toBe("401 unauthenticated");
});

test("someone who was removed, and has kept nothing, is invited back", async () => {
  const acme = await workspace(service);
  const leaver = await removedFrom(acme);
  await must(leaver.post("/auth/logout"));
  const { email, token } = await invite(acme.owner, "admin", leaver.email);
  expect((await must((await byCode(acme, email)).post("/invitations/accept", { token }))).role).toBe("admin");
});

test("a newcomer's single sign-on does not let in the session that a leaver's code opened", async () => {
  const acme = await company(service);
  const email = acme.at();
  const { token } = await invite(acme.owner, "user", email);
  const leaver = await byCode(acme, email);
  await must(leaver.post("/invitations/accept", { token }));
  await signInBySso(acme, employee(email));
  await remove(acme, leaver);
  await invite(acme.owner, "admin", email);
  await trySso(acme, employee(email));
  expect(await roleOf(leaver)).toBe(OUT);
});
