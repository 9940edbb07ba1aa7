import Papa from "papaparse";
import type { AuditEntry } from "../../client/index.ts";
import { asText, BYTE_ORDER_MARK } from "../../contract/csv.ts";
import type { Names } from "./fields.ts";
import { changesOf, sentenceOf } from "./sentences.ts";

const COLUMNS: Record<string, (entry: AuditEntry, today: Names) => string | null> = {
  time: (entry) => entry.created_at,
  action: (entry) => entry.action,
  summary: (entry, today) =>
    sentenceOf(entry, true, today)
      .map(({ text }) => text)
      .join(""),
  actor_type: ({ actor }) => actor.type,
  actor_id: ({ actor }) => actor.id,
  actor: ({ actor }) => actor.name,
  target_type: ({ target }) => target.type,
  target_id: ({ target, target_ids: ids }) => ids?.join(" ") ?? target.id,
  target: ({ target }) => target.name,
  changes: (entry) => JSON.stringify(entry.changes),
  ip: (entry) => entry.ip,
  id: (entry) => entry.id,
  details: (entry, today) => changesOf(entry, today).join(" · "),
  workspace_id: (entry) => entry.workspace_id,
  connection_id: ({ actor }) => actor.via?.connection_id ?? null,
  client_id: ({ actor }) => actor.via?.client_id ?? null,
};

/** Only a file that has one of the product's own events needs to tell them apart. */
const WITH_SOURCE: typeof COLUMNS = { ...COLUMNS, source: (entry) => entry.source ?? "access" };

export function toCsv(entries: AuditEntry[], today: Names): string {
  const columns = entries.some(({ source }) => source) ? WITH_SOURCE : COLUMNS;
  const data = entries.map((entry) => Object.values(columns).map((read) => asText(read(entry, today) ?? "")));
  return BYTE_ORDER_MARK + Papa.unparse({ fields: Object.keys(columns), data });
}
