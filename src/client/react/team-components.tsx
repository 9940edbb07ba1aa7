import { type CSSProperties, type ReactNode, useState } from "react";
import type { AskedResource } from "../../contract/register.ts";
import { useSession } from "../react.ts";
import { Embedded } from "./team-embedded.tsx";
import { type Look, type Routing, SECTIONS, type TeamSection } from "./team-props.ts";
import { useWords } from "./team-words.ts";

interface Styled {
  className?: string | undefined;
  style?: CSSProperties | undefined;
}

export interface TeamPageProps extends Look, Routing, Styled {}

export interface TeamSettingsProps extends TeamPageProps {
  /** Only these, in this order. By default all of them, and a link to the workspace's settings on Rolecall. */
  sections?: readonly TeamSection[] | undefined;
}

export interface ShareProps extends Look, Styled {
  /** As `type:id`. */
  resource: AskedResource;
  /** The button's text. */
  children?: ReactNode;
  /** With it there is no button, and you say when the dialog shows. */
  open?: boolean | undefined;
  onClose?: (() => void) | undefined;
}

/** The team pages under one menu, which lists those that the person may open. */
export function TeamSettings({ sections, page, onNavigate, pageHref, ...props }: TeamSettingsProps): ReactNode {
  const unknown = sections?.find((name) => !SECTIONS.includes(name));
  if (unknown !== undefined) throw new Error(`"${unknown}" is no section. There are ${SECTIONS.join(", ")}.`);
  const view = { sections: sections ?? SECTIONS, hasSettings: !sections, page, onNavigate, pageHref };
  return <Embedded view={view} {...props} />;
}

function alone(...sections: TeamSection[]): (props: TeamPageProps) => ReactNode {
  return (props) => <TeamSettings {...props} sections={sections} />;
}

/** With the invitations as a tab. */
export const Members = alone("members", "invitations");
export const Invitations = alone("invitations");
export const Groups = alone("groups");
export const Roles = alone("roles");
export const ApiKeys = alone("api-keys");
export const Webhooks = alone("webhooks");
export const AuditLog = alone("audit-log");
export const Billing = alone("billing");

/** A button that opens the dialog in which a resource is shared. Its code loads on the first press. */
export function Share({ resource, children, open, onClose, className = "", style, ...look }: ShareProps): ReactNode {
  const { workspace, user } = useSession().state;
  const { say } = useWords(look.locale);
  // A dialog that was opened in one workspace must not open by itself in the next.
  const here = `${user?.id} ${workspace?.id}`;
  const [openedIn, setOpenedIn] = useState<string>();
  if (openedIn && openedIn !== here) setOpenedIn(undefined);
  if (!workspace) return null;
  function close(): void {
    setOpenedIn(undefined);
    onClose?.();
  }
  return (
    <>
      {open === undefined && (
        <button
          type="button"
          className={`rolecall-button ${className}`}
          style={style}
          aria-haspopup="dialog"
          onClick={() => setOpenedIn(here)}
        >
          {children ?? say("Share")}
        </button>
      )}
      {(open ?? openedIn === here) && <Embedded view={{ resource, onClose: close }} {...look} />}
    </>
  );
}
