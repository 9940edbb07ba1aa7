// What an import did, and each row that needs a look.

const KINDS = ["people", "workspaces", "memberships"] as const;
type Kind = (typeof KINDS)[number];
export type Outcome = "imported" | "present" | "removed" | "refused";

const none = (): Record<Outcome, number> => ({ imported: 0, present: 0, removed: 0, refused: 0 });

interface Finding {
  line: number;
  email: string | undefined;
  text: string;
}

function list(title: string, findings: Finding[]): string[] {
  const lines = findings
    .toSorted((a, b) => a.line - b.line)
    .map(({ line, email, text }) => `  line ${line}${email ? `, ${email}` : ""}: ${text}`);
  return lines.length > 0 ? [title, ...lines, ""] : [];
}

export class Report {
  readonly counts = { people: none(), workspaces: none(), memberships: none() };
  readonly refusals: Finding[] = [];
  readonly notes: Finding[] = [];
  readonly #skipped = new Map<string, number>();

  count(kind: Kind, outcome: Outcome): void {
    this.counts[kind][outcome]++;
  }

  /** `email` must have been validated: nothing else from the file reaches the terminal. */
  refuse(kind: Kind, line: number, email: string | undefined, text: string): void {
    this.count(kind, "refused");
    this.refusals.push({ line, email, text });
  }

  note(line: number, email: string, text: string): void {
    this.notes.push({ line, email, text });
  }

  skip(reason: string): void {
    this.#skipped.set(reason, (this.#skipped.get(reason) ?? 0) + 1);
  }

  toText(isDryRun: boolean): string {
    const totals = KINDS.flatMap((kind) => {
      const { imported, present, removed, refused } = this.counts[kind];
      if (kind !== "people" && imported + present + removed + refused === 0) return [];
      const parts = [
        `${imported} ${isDryRun ? "to import" : "imported"}`,
        `${present} already here`,
        ...(removed > 0 ? [`${removed} removed since an earlier import`] : []),
        `${refused} refused`,
      ];
      return `${kind.charAt(0).toUpperCase()}${kind.slice(1)}: ${parts.join(", ")}.`;
    });
    return [
      ...list("Notes:", this.notes),
      ...list("Refused:", this.refusals),
      ...totals,
      ...[...this.#skipped].map(([reason, count]) => `Left out: ${count} ${reason}.`),
      ...(isDryRun ? ["This was a dry run. Nothing was changed."] : []),
    ].join("\n");
  }
}
