import { inHours, letSupportIn, PASSWORD, signIn, systemAdmin, viewAs } from "./callers.ts";

/** `change` is given the cast, with the viewer, the system admin behind them, and another. `cast.host` serves it. */
const ending = (change) => async (cast) => {
  const [operator, colleague] = await Promise.all([systemAdmin(cast.service), systemAdmin(cast.service)]);
  await letSupportIn(cast.owner);
  const elsewhere = await signIn(operator.in(cast.id));
  const viewer = await viewAs(operator, cast.user);
  const actors = Object.entries({ owner: cast.owner, operator, elsewhere, colleague });
  const there = Object.fromEntries(actors.map(([name, actor]) => [name, cast.host ? actor.at(cast.host) : actor]));
  return [viewer, "agents:read", () => change({ ...cast, viewer, ...there })];
};

/** Each way for support's viewing to end: its token, a permission that it held, and the request that ends it. */
export const VIEWING_ENDINGS = {
  "ending support's leave": ending(({ owner }) => owner.delete("/support-access")),
  "shortening support's leave": ending(({ owner }) => owner.put("/support-access", { expires_at: inHours(2) })),
  "ending a viewing": ending(({ viewer }) => viewer.delete("/viewing")),
  "a transfer, for a viewer": ending(({ id, owner, admin }) =>
    owner.post(`/workspaces/${id}/transfer`, { user_id: admin.id }),
  ),
  "deleting the viewed workspace": ending(({ id, owner }) => owner.delete(`/workspaces/${id}`)),
  "removing the viewed member": ending(({ owner, user }) => owner.delete(`/members/${user.id}`)),
  "suspending the viewed member": ending(({ colleague, user }) =>
    colleague.patch(`/admin/users/${user.id}`, { suspended: true }),
  ),
  "taking a viewer's system role": ending(({ colleague, operator }) =>
    colleague.patch(`/admin/users/${operator.id}`, { system_role: "user" }),
  ),
  "suspending a viewer": ending(({ colleague, operator }) =>
    colleague.patch(`/admin/users/${operator.id}`, { suspended: true }),
  ),
  "a viewer's signing out": ending(({ operator }) => operator.post("/auth/logout")),
  "a viewer's new password": ending(({ elsewhere }) =>
    elsewhere.post("/auth/change-password", { current_password: PASSWORD, password: "a new password" }),
  ),
  "deleting a viewer's account": ending(({ operator }) => operator.delete("/me")),
};
