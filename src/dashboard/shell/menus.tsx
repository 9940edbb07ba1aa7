import { DropdownMenu } from "@radix-ui/themes";
import { BookOpen, Building2, ChevronsUpDown, LogOut, Plus, UserRound } from "lucide-react";
import type { ReactNode } from "react";
import { useLocation } from "wouter";
import { APPEARANCES, appearance } from "../lib/appearance.ts";
import { capitalize } from "../lib/format.ts";
import { signOut, useUser, useWorkspaces } from "../lib/session.ts";
import { useStore } from "../lib/store.ts";
import { useTask } from "../ui/buttons.tsx";
import { Initials } from "../ui/cells.tsx";

interface SidebarMenuProps {
  label: string;
  picture: ReactNode;
  name: string;
  children: ReactNode;
}

function SidebarMenu({ label, picture, name, children }: SidebarMenuProps): ReactNode {
  return (
    <DropdownMenu.Root modal={false}>
      <DropdownMenu.Trigger>
        <button type="button" className="sidebar-menu" aria-label={`${label}: ${name}`}>
          {picture}
          <bdi>{name}</bdi>
          <ChevronsUpDown />
        </button>
      </DropdownMenu.Trigger>
      <DropdownMenu.Content className="sidebar-popup" variant="soft" color="gray" highContrast>
        {children}
      </DropdownMenu.Content>
    </DropdownMenu.Root>
  );
}

export function WorkspaceSwitcher({ currentId }: { currentId: string | undefined }): ReactNode {
  const [, navigate] = useLocation();
  const workspaces = useWorkspaces().data ?? [];
  const current = workspaces.find(({ id }) => id === currentId);
  const picture = current ? (
    <Initials name={current.name} isSquare />
  ) : (
    <img src="/favicon.svg" alt="" width={24} height={24} />
  );
  return (
    <SidebarMenu label="Switch workspace" picture={picture} name={current?.name ?? "Rolecall"}>
      <DropdownMenu.RadioGroup value={currentId} onValueChange={(id) => navigate(`/w/${id}/members`)}>
        {workspaces.map(({ id, name }) => (
          <DropdownMenu.RadioItem key={id} value={id}>
            <bdi>{name}</bdi>
          </DropdownMenu.RadioItem>
        ))}
      </DropdownMenu.RadioGroup>
      {workspaces.length > 0 && <DropdownMenu.Separator />}
      <DropdownMenu.Item onSelect={() => navigate("/new")}>
        <Plus /> New workspace
      </DropdownMenu.Item>
    </SidebarMenu>
  );
}

export function UserMenu(): ReactNode {
  const user = useUser();
  const [, navigate] = useLocation();
  const { run } = useTask();

  async function leave(): Promise<undefined> {
    await signOut();
    navigate("/sign-in");
  }

  return (
    <SidebarMenu label="Your account" picture={<Initials name={user.name} />} name={user.name}>
      <DropdownMenu.Label className="menu-note">{user.email}</DropdownMenu.Label>
      <DropdownMenu.Item onSelect={() => navigate("/account")}>
        <UserRound /> Account
      </DropdownMenu.Item>
      {user.system_role === "admin" && (
        <DropdownMenu.Item onSelect={() => navigate("/backoffice")}>
          <Building2 /> Backoffice
        </DropdownMenu.Item>
      )}
      <DropdownMenu.Item asChild>
        <a href="/docs" target="_blank" rel="noopener">
          <BookOpen /> API reference
        </a>
      </DropdownMenu.Item>
      <DropdownMenu.Separator />
      <DropdownMenu.RadioGroup value={useStore(appearance)} onValueChange={appearance.set}>
        {APPEARANCES.map((choice) => (
          <DropdownMenu.RadioItem key={choice} value={choice}>
            {capitalize(choice)} theme
          </DropdownMenu.RadioItem>
        ))}
      </DropdownMenu.RadioGroup>
      <DropdownMenu.Separator />
      <DropdownMenu.Item onSelect={() => run(leave)}>
        <LogOut /> Sign out
      </DropdownMenu.Item>
    </SidebarMenu>
  );
}
