import type { Permissions } from "../../client/index.ts";
import { t } from "../lib/i18n.ts";

export type Catalogue = Permissions["catalogue"];

export function matching(catalogue: Catalogue, text: string): Catalogue {
  const wanted = text.toLowerCase();
  return catalogue.filter(({ permission, description }) =>
    `${permission} ${t(description)}`.toLowerCase().includes(wanted),
  );
}
