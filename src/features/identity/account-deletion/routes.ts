import { type Route, route } from "../../../access/requests/route.ts";
import { account } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { me } from "../../../contract/api/accounts.ts";
import { securityNotice } from "../../core/notices/security.ts";
import { deleteAccount } from "./steps.ts";

export const accountDeletionRoutes: Route[] = [
  route(me.delete, async (call) => {
    const notice = await securityNotice(call, call.caller.email, "account_deleted");
    await commit(call, [...deleteAccount(call, account(call.caller)), ...notice]);
    return { ok: true };
  }),
];
