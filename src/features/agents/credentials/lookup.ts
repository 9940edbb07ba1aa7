import { eq, type SQL, sql } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import { credentials } from "../../../platform/db/schema/agents.ts";
import { sealed } from "../../../platform/db/sealed.ts";
import { all } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";

const RUNNABLE_TYPE = "openai";
const DEFAULT_BASE_URL = "https://api.openai.com/v1";

export interface Provider {
  baseUrl: string;
  secret: string;
  defaultModel: string | null;
  /** On `credentials`: the one this came from, while it is on and has this address. */
  where: SQL;
}

export function isCredential(workspaceId: string, id: string): SQL {
  return all(eq(credentials.workspaceId, workspaceId), eq(credentials.id, id));
}

/** Opens the named credential, or the workspace's default, for a run. It never goes back to the caller. */
export async function providerFor({ db, runtime }: Call, workspaceId: string, id: string | null): Promise<Provider> {
  const isDefault = all(
    eq(credentials.workspaceId, workspaceId),
    eq(credentials.type, RUNNABLE_TYPE),
    sql`is_default = 1`,
  );
  const row = await db
    .select()
    .from(credentials)
    .where(id === null ? isDefault : isCredential(workspaceId, id))
    .get();
  const required = (message: string): ApiError => new ApiError("credential_required", message);
  if (!row && id !== null) throw required("The credential that this names was deleted. Set another credential_id.");
  if (!row)
    throw required(
      `There is no default credential of type ${RUNNABLE_TYPE}. Ask an admin to add one, or set credential_id.`,
    );
  if (row.type !== RUNNABLE_TYPE)
    throw required(`A run needs a credential of type ${RUNNABLE_TYPE}. Set another credential_id.`);
  if (!row.enabled) throw required("The credential is turned off. Ask an admin to check its address and turn it on.");
  const secret = await sealed.credential.open(runtime, row, row.sealedValue);
  if (secret === undefined)
    throw required("The credential can no longer be decrypted. Ask an admin to enter its value again.");
  return {
    baseUrl: row.baseUrl ?? DEFAULT_BASE_URL,
    secret,
    defaultModel: row.defaultModel,
    where: all(
      isCredential(workspaceId, row.id),
      eq(credentials.enabled, true),
      sql`${credentials.baseUrl} is ${row.baseUrl}`,
    ),
  };
}
