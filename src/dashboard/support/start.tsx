import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { useLocation } from "wouter";
import type { Member } from "../../client/index.ts";
import { t } from "../lib/i18n.ts";
import { product } from "../lib/product.ts";
import { client } from "../lib/session.ts";
import { FormDialog } from "../ui/dialog.tsx";
import { LongInput } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";
import type { MenuItem } from "../ui/row-menu.tsx";

function Start({ id, member }: { id: string; member: Member }): ReactNode {
  const [, navigate] = useLocation();
  async function start(values: Values): Promise<string> {
    const { url } = await client.support.viewAs({ id, user_id: member.user_id, reason: values.text("reason") });
    const { pathname, hash } = new URL(url);
    navigate(pathname + hash);
    return t("The viewing is in the workspace’s audit log.");
  }
  return (
    <FormDialog
      title={t("View as {name}", { name: member.name })}
      description={t("For up to an hour, you see this workspace as {email} does, and can change nothing.", {
        email: member.email,
      })}
      submit={t("Continue")}
      skipsRefresh
      onSubmit={start}
    >
      <LongInput
        name="reason"
        label={t("Reason")}
        hint={t("The customer reads this in their audit log.")}
        maxLength={500}
        required
      />
    </FormDialog>
  );
}

/** For a member's menu in the backoffice. */
export function useViewAs(id: string, member: Member): MenuItem | false {
  const enabled = product.switches.includes("support_access");
  const { data } = useQuery({ queryKey: ["any-leave", id], queryFn: () => client.support.adminGet({ id }), enabled });
  const reason = data?.expires_at === null ? t("To view as a member, ask the owner to let support in.") : undefined;
  return enabled && { label: t("View as"), dialog: <Start id={id} member={member} />, reason };
}
