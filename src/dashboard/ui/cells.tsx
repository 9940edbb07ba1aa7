import { Badge, type BadgeProps } from "@radix-ui/themes";
import type { ReactNode } from "react";
import { formatMoment, formatRelative } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { labelOf } from "../lib/labels.ts";

const TINTS = ["indigo", "green", "amber", "violet", "cyan", "red"] as const;

/** The same name always gets the same colour. */
export function Initials({ name, isSquare }: { name: string; isSquare?: boolean }): ReactNode {
  const letters = name.match(/(?<![\p{L}\p{M}\p{N}])[\p{L}\p{N}]/gu) ?? ["?"];
  const sum = [...name].reduce((total, letter) => total + (letter.codePointAt(0) ?? 0), 0);
  return (
    <span
      className="initials"
      data-accent-color={TINTS[sum % TINTS.length]}
      data-square={isSquare}
      data-letters={letters
        .slice(0, isSquare ? 1 : 2)
        .join("")
        .toUpperCase()}
      aria-hidden
    />
  );
}

interface TitledProps {
  title: ReactNode;
  detail?: ReactNode;
  /** The name to draw initials from. */
  avatar?: string;
  badge?: ReactNode;
}

/** The first cell of most rows: a name, with a quieter line under it. */
export function Titled({ title, detail, avatar, badge }: TitledProps): ReactNode {
  return (
    <span className="titled">
      {avatar !== undefined && <Initials name={avatar} />}
      <span>
        <span className="titled-name">
          <bdi>{title}</bdi>
          {badge}
        </span>
        {detail && <span className="titled-detail">{detail}</span>}
      </span>
    </span>
  );
}

export function When({ time }: { time: string | null }): ReactNode {
  if (time === null) return t("Never");
  return (
    <time dateTime={time} title={formatMoment(time)}>
      {formatRelative(time)}
    </time>
  );
}

const COLORS: Record<string, BadgeProps["color"]> = {
  owner: "violet",
  admin: "indigo",
  guest: "amber",
  pending: "amber",
  "set by a former member": "amber",
  exposed: "amber",
  limited: "amber",
  running: "amber",
  active: "green",
  verified: "green",
  accepted: "green",
  completed: "green",
  delivered: "green",
  ready: "green",
  invited: "green",
  stopped: "red",
  failed: "red",
  undelivered: "red",
  invalid: "red",
  suspended: "red",
};

/** A role or a status, in its colour. */
export function Tag({ value }: { value: string }): ReactNode {
  return (
    <Badge color={COLORS[value] ?? "gray"} highContrast>
      {labelOf(value)}
    </Badge>
  );
}

export function Facts({ facts }: { facts: [label: string, value: ReactNode][] }): ReactNode {
  return (
    <dl className="facts">
      {facts.map(([label, value], place) => (
        <div key={place}>
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

/** Text as it is, and anything else as JSON. */
export function Verbatim({ value }: { value: unknown }): ReactNode {
  return <pre className="verbatim">{typeof value === "string" ? value : JSON.stringify(value, null, 2)}</pre>;
}

/** Scopes or events. A long list shows its first few, and the rest on hover. */
export function Chips({ names, most = 2 }: { names: string[]; most?: number }): ReactNode {
  const rest = names.slice(most);
  return (
    <span className="chips">
      {names.slice(0, most).map((name) => (
        <code key={name}>{name}</code>
      ))}
      {rest.length > 0 && (
        <span className="titled-detail" title={rest.join(", ")}>
          {t("and {more, number} more", { more: rest.length })}
        </span>
      )}
    </span>
  );
}
