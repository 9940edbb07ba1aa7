import { eq, inArray, sql } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { members, workspaces } from "../../../platform/db/schema/teams.ts";
import { all } from "../../../platform/db/sql.ts";
import type { Words } from "../../../platform/language/types.ts";
import { mailConfigured } from "../../../platform/mail/queue.ts";
import { type Notice, notify } from "../../core/notices/notify.ts";

const MAX_TOLD = 100;

/** The address of whoever does it, or none for the operator. */
function doer({ caller }: Call, isOperator: boolean): string | undefined {
  return !isOperator && caller?.type === "user" ? caller.email : undefined;
}

/** Each address, with the workspace's name. */
export type Told = { email: string; name: string }[];

/** The owner, and the admins who have been there longest. */
export async function readTold(call: Call, id: string): Promise<Told> {
  if (!mailConfigured(call.runtime)) return [];
  return call.db
    .select({ email: users.email, name: sql<string>`(select name from ${workspaces} where id = ${id})` })
    .from(members)
    .innerJoin(users, eq(users.id, members.userId))
    .where(all(eq(members.workspaceId, id), inArray(members.role, ["owner", "admin"]), sql`not ${users.suspended}`))
    .orderBy(sql`${members.role} desc`, members.joinedAt)
    .limit(MAX_TOLD);
}

async function tell(
  call: Call,
  told: Told,
  write: (words: Words, workspace: string) => ReturnType<Notice>,
): Promise<Step[]> {
  const [first] = told;
  const addresses = told.map(({ email }) => email);
  return first ? notify(call, addresses, (words) => write(words, first.name)) : [];
}

function wayBack({ t }: Words, isOperator: boolean, address: string | undefined, date: string): string {
  if (!isOperator) return t("Its owner can restore it before {date}.", { date });
  return address
    ? t("To have it restored, ask the operator at {address} before {date}.", { address, date })
    : t("To have it restored, ask the operator before {date}.", { date });
}

export async function deletedNotice(call: Call, id: string, isOperator: boolean, purgeAt: number): Promise<Step[]> {
  const email = doer(call, isOperator);
  return tell(call, await readTold(call, id), (words, workspace) => {
    const { t, product, date } = words;
    return {
      subject: t("{workspace} was deleted", { workspace }),
      lead: [
        email
          ? t("{email} deleted the workspace {workspace}.", { email, workspace })
          : t("The operator of {product} deleted the workspace {workspace}.", { product, workspace }),
        t("Nobody can get in, its keys have stopped working, and any subscription is cancelled."),
        wayBack(words, isOperator, call.settings.config.product.support_email, date(purgeAt)),
      ].join(" "),
      action: t("See your account"),
      path: "/account",
      footer: t(
        "It is then erased for good. That happens sooner if its owner needs the storage, or deletes their account.",
      ),
    };
  });
}

export async function purgedNotice(call: Call, id: string, isOperator: boolean): Promise<Step[]> {
  const email = doer(call, isOperator);
  return tell(call, await readTold(call, id), ({ t, product }, workspace) => ({
    subject: t("{workspace} was deleted for good", { workspace }),
    lead: email
      ? t("{email} deleted the workspace {workspace}, with all that it held.", { email, workspace })
      : t("The operator of {product} deleted the workspace {workspace}, with all that it held.", {
          product,
          workspace,
        }),
    action: t("See your account"),
    path: "/account",
    footer: t("It cannot be restored."),
  }));
}

export function restoredNotice(
  call: Call,
  told: Told,
  id: string,
  isOperator: boolean,
  lacksUsers: boolean,
): Promise<Step[]> {
  const email = doer(call, isOperator);
  return tell(call, told, ({ t, product }, workspace) => ({
    subject: t("{workspace} was restored", { workspace }),
    lead: email
      ? t("{email} restored the workspace {workspace}. Its members can get in, and its keys work again.", {
          email,
          workspace,
        })
      : t(
          "The operator of {product} restored the workspace {workspace}. Its members can get in, and its keys work again.",
          { product, workspace },
        ),
    action: t("Open the workspace"),
    path: `/w/${id}`,
    footer: lacksUsers
      ? t(
          "Its directory could not report who left meanwhile, so the directory's users are deactivated. Restart provisioning there to bring back those who still work for you.",
        )
      : t("A subscription that the deletion cancelled stays cancelled."),
  }));
}
