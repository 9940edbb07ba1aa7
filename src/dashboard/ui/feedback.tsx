import { Callout, Flex, Heading, Spinner, Text } from "@radix-ui/themes";
import type { UseQueryResult } from "@tanstack/react-query";
import { CircleAlert, CircleCheck, Info, type LucideIcon, TriangleAlert } from "lucide-react";
import type { ReactNode } from "react";
import { hasCode, messageOf } from "../lib/errors.ts";
import { useHost } from "../lib/host.ts";
import { t } from "../lib/i18n.ts";
import { QuietButton } from "./buttons.tsx";

const TONES = {
  info: { color: "indigo", Icon: Info, role: "status" },
  done: { color: "green", Icon: CircleCheck, role: "status" },
  warning: { color: "amber", Icon: TriangleAlert, role: "status" },
  problem: { color: "red", Icon: CircleAlert, role: "alert" },
} as const;

interface NoteProps {
  tone?: keyof typeof TONES;
  action?: ReactNode;
  children: ReactNode;
}

export function Note({ tone = "info", action, children }: NoteProps): ReactNode {
  const { color, Icon, role } = TONES[tone];
  return (
    <Callout.Root className="note" size="1" variant="surface" color={color} role={role} highContrast>
      <Callout.Icon>
        <Icon />
      </Callout.Icon>
      <Flex align="center" justify="between" gap="3" wrap="wrap">
        <Callout.Text>{children}</Callout.Text>
        {action}
      </Flex>
    </Callout.Root>
  );
}

export function Problem({ error }: { error: unknown }): ReactNode {
  return error ? <Note tone="problem">{messageOf(error)}</Note> : null;
}

export interface BlankProps {
  icon: LucideIcon;
  title: string;
  text: ReactNode;
  action?: ReactNode;
  /** When it is all that the page holds. */
  isPage?: boolean;
}

/** Stands where content would be, and says why there is none. */
export function Blank({ icon: Icon, title, text, action, isPage }: BlankProps): ReactNode {
  const { Title, headings } = useHost();
  return (
    <div className="blank">
      {isPage && <Title>{title}</Title>}
      <span className="blank-icon">
        <Icon />
      </span>
      <Heading as={headings[isPage ? 0 : 1]} size="3" weight="medium">
        {title}
      </Heading>
      <Text as="p" size="2" color="gray">
        {text}
      </Text>
      {action && <div className="blank-action">{action}</div>}
    </div>
  );
}

export function LoadFailure({ error, retry }: { error: unknown; retry(): void }): ReactNode {
  const action = <QuietButton onClick={() => retry()}>{t("Try again")}</QuietButton>;
  return (
    <div role="alert">
      <Blank icon={CircleAlert} title={t("This could not be loaded")} text={messageOf(error)} action={action} />
    </div>
  );
}

export function Loading(): ReactNode {
  return (
    <div className="loading" role="status" aria-label={t("Loading")} aria-busy="true">
      <Spinner size="3" />
    </div>
  );
}

interface LoadedProps<Data> {
  query: UseQueryResult<Data>;
  children(data: Data): ReactNode;
}

export function Loaded<Data>({ query, children }: LoadedProps<Data>): ReactNode {
  // What was read earlier outlasts a failed refresh, but not its own deletion.
  if (query.data !== undefined && !hasCode(query.error, "not_found")) return children(query.data);
  return query.error ? <LoadFailure error={query.error} retry={query.refetch} /> : <Loading />;
}
