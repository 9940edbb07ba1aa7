import { BookOpen, Building2, ChevronsUpDown, LifeBuoy, LogOut, Plus, UserRound } from "lucide-react";
import type { ReactNode } from "react";
import { useLocation } from "wouter";
import { isBranded } from "../../contract/product.ts";
import { appearance } from "../lib/appearance.ts";
import { t } from "../lib/i18n.ts";
import { product } from "../lib/product.ts";
import { isSystemAdmin, isViewing, signOut, useUser, useWorkspaces } from "../lib/session.ts";
import { useStore } from "../lib/store.ts";
import { useTask } from "../ui/buttons.tsx";
import { Initials } from "../ui/cells.tsx";
import { Menu } from "../ui/menu.tsx";
import type { MenuProps } from "../ui/menu-types.ts";

interface SidebarMenuProps {
  label: string;
  picture: ReactNode;
  name: string;
  entries: MenuProps["entries"];
}

function SidebarMenu({ label, picture, name, entries }: SidebarMenuProps): ReactNode {
  const button = (
    <button type="button" className="sidebar-menu" aria-label={`${label}: ${name}`}>
      {picture}
      <bdi>{name}</bdi>
      <ChevronsUpDown />
    </button>
  );
  return <Menu button={button} entries={entries} align="start" />;
}

export function WorkspaceSwitcher({ currentId }: { currentId: string | undefined }): ReactNode {
  const [, navigate] = useLocation();
  const workspaces = useWorkspaces().data ?? [];
  const current = workspaces.find(({ id }) => id === currentId);
  const picture = current ? (
    <Initials name={current.name} isSquare />
  ) : (
    // A product with a brand of its own shows it just above.
    !isBranded(product) && <img src={product.icon} alt="" width={24} height={24} />
  );
  const entries: MenuProps["entries"] = [
    {
      choices: workspaces.map(({ id, name }) => [id, name]),
      chosen: currentId,
      onChoose: (id) => navigate(`/w/${id}/members`),
    },
    !isViewing && workspaces.length > 0 && "separator",
    !isViewing && { label: t("New workspace"), icon: Plus, onSelect: () => navigate("/new") },
  ];
  return (
    <SidebarMenu
      label={t("Switch workspace")}
      picture={picture}
      name={current?.name ?? (isBranded(product) ? t("Workspaces") : product.name)}
      entries={entries}
    />
  );
}

export function UserMenu(): ReactNode {
  const user = useUser();
  const [, navigate] = useLocation();
  const { run } = useTask();
  const theme = useStore(appearance);

  async function leave(): Promise<undefined> {
    await signOut();
    if (!isViewing) navigate("/sign-in");
  }

  const entries: MenuProps["entries"] = [
    { note: user.email },
    !isViewing && { label: t("Account"), icon: UserRound, onSelect: () => navigate("/account") },
    isSystemAdmin(user) && { label: t("Backoffice"), icon: Building2, onSelect: () => navigate("/backoffice") },
    { label: t("API reference"), icon: BookOpen, onSelect: () => window.open("/docs", "_blank", "noopener") },
    product.support_email !== undefined && {
      label: t("Contact support"),
      icon: LifeBuoy,
      onSelect: () => location.assign(`mailto:${product.support_email}`),
    },
    "separator",
    {
      choices: [
        ["system", t("System theme")],
        ["light", t("Light theme")],
        ["dark", t("Dark theme")],
      ],
      chosen: theme,
      onChoose: appearance.set,
    },
    "separator",
    { label: isViewing ? t("End viewing") : t("Sign out"), icon: LogOut, onSelect: () => run(leave) },
  ];
  return (
    <SidebarMenu label={t("Your account")} picture={<Initials name={user.name} />} name={user.name} entries={entries} />
  );
}
