import type { ReactNode } from "react";
import type { Standing } from "../app/standing.ts";
import { Dropdown } from "./dropdown.tsx";
import { useSession, useTranslate } from "./provider.tsx";

interface MenuProps<Name extends string> {
  className?: string;
  /** In place of the catalogue's. */
  words?: Partial<Record<Name, string>>;
}

export function WorkspaceSwitcher({ className = "", words }: MenuProps<"label" | "none" | "create">): ReactNode {
  const { state, signIn, switchWorkspace } = useSession();
  const t = useTranslate();
  const { label = t("Switch workspace"), none = t("Choose a workspace"), create = t("New workspace") } = words ?? {};
  if (!state.user) return null;
  return (
    <Dropdown className={`rolecall-workspaces ${className}`} label={label} text={state.workspace?.name ?? none}>
      {(run) => (
        <>
          {state.workspaces.map(({ id, name }) => (
            <button
              key={id}
              type="button"
              aria-current={id === state.workspace?.id}
              onClick={() => run(() => switchWorkspace(id))}
            >
              <bdi>{name}</bdi>
            </button>
          ))}
          <button type="button" onClick={() => run(() => signIn({ workspaceId: "new" }))}>
            {create}
          </button>
        </>
      )}
    </Dropdown>
  );
}

/** Its children, such as links of your own, go above Sign out. */
export function UserMenu({
  className = "",
  words,
  links: own,
  children,
}: MenuProps<"label" | "account" | "team" | "billing" | "signOut"> & {
  /** Your own pages, in place of Rolecall's. */
  links?: Partial<Standing["links"]>;
  children?: ReactNode;
}): ReactNode {
  const { state, signOut } = useSession();
  const t = useTranslate();
  const text = {
    label: t("Your account"),
    account: t("Account"),
    team: t("Team settings"),
    billing: t("Billing"),
    signOut: t("Sign out"),
    ...words,
  };
  if (!state.user) return null;
  const { user, links, permissions } = state;
  return (
    <Dropdown className={`rolecall-user ${className}`} label={text.label} text={user.name}>
      {(run) => (
        <>
          <p>{user.email}</p>
          <a href={own?.account ?? links.account}>{text.account}</a>
          {links.team && <a href={own?.team ?? links.team}>{text.team}</a>}
          {permissions.includes("billing:manage") && <a href={own?.billing ?? links.billing}>{text.billing}</a>}
          {children}
          <button type="button" onClick={() => run(signOut)}>
            {text.signOut}
          </button>
        </>
      )}
    </Dropdown>
  );
}
