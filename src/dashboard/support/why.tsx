import { useQuery } from "@tanstack/react-query";
import { Check, Info, X } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Client, Explanation, Member } from "../../client/index.ts";
import { usePlans } from "../billing/plans.ts";
import { product, useHost } from "../lib/host.ts";
import { t } from "../lib/i18n.ts";
import { fromServer } from "../lib/words.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { DialogButtons, Modal } from "../ui/dialog.tsx";
import { Loaded, Note } from "../ui/feedback.tsx";
import { Input, SelectInput } from "../ui/fields.tsx";
import { Form, Submit, type Values } from "../ui/form.tsx";
import type { Option } from "../ui/select.tsx";

type Question = Parameters<Client["why"]["explain"]>[0];

const MARKS = {
  passes: () => <Check className="yes" aria-label={t("Passes")} role="img" />,
  refuses: () => <X className="no" aria-label={t("Refuses")} role="img" />,
  note: () => <Info aria-label={t("Note")} role="img" />,
};

function verdict(name: string, { permission, resource }: Question, isAllowed: boolean): string {
  const values = { name, permission, resource };
  if (!resource)
    return isAllowed ? t("{name} is allowed {permission}.", values) : t("{name} is refused {permission}.", values);
  return isAllowed
    ? t("{name} is allowed {permission} on {resource}.", values)
    : t("{name} is refused {permission} on {resource}.", values);
}

function Answer({ name, asked, answer }: { name: string; asked: Question; answer: Explanation }): ReactNode {
  return (
    <>
      <Note tone={answer.allowed ? "done" : "warning"}>{verdict(name, asked, answer.allowed)}</Note>
      <ul className="findings">
        {answer.findings.map(({ about, outcome, text }) => (
          <li key={about}>
            {MARKS[outcome]()}
            <span>{fromServer(text)}</span>
          </li>
        ))}
      </ul>
    </>
  );
}

interface AskingProps {
  member: Member;
  catalogue: { permission: string; description: string }[];
  ask(question: Question): Promise<Explanation>;
}

function Asking({ member, catalogue, ask }: AskingProps): ReactNode {
  const features = Object.entries(usePlans().data?.[0]?.feature_names ?? {}).map(([id, name]): Option => [id, t(name)]);
  const [shown, setShown] = useState<{ asked: Question; answer: Explanation }>();
  const options = catalogue.map(
    ({ permission, description }): Option => [permission, `${permission} · ${t(description)}`],
  );

  async function submit(values: Values): Promise<void> {
    const [permission, resource, feature] = ["permission", "resource", "feature"].map(
      (name) => values.optional(name) ?? undefined,
    );
    const asked = { user_id: member.user_id, permission, resource, feature } as Question;
    setShown(undefined);
    setShown({ asked, answer: await ask(asked) });
  }

  const footer = (
    <DialogButtons dismiss={t("Close")}>
      <Submit>{t("Check")}</Submit>
    </DialogButtons>
  );
  return (
    <Form footer={footer} onSubmit={submit}>
      <SelectInput name="permission" label={t("Permission")} options={options} />
      {product.switches.includes("resources") && (
        <Input
          name="resource"
          label={t("Resource")}
          placeholder={t("Optional")}
          hint={t("Its type and id, as type:id.")}
        />
      )}
      {features.length > 0 && (
        <SelectInput name="feature" label={t("Feature")} options={[["", t("None")], ...features]} />
      )}
      {shown && <Answer name={member.name} {...shown} />}
    </Form>
  );
}

function Why({ member, children }: { member: Member; children: ReactNode }): ReactNode {
  return (
    <Modal
      isWide
      title={t("Check access")}
      description={t("Whether {email} is allowed something, and why.", { email: member.email })}
    >
      {children}
    </Modal>
  );
}

export function CheckAccess({ member }: { member: Member }): ReactNode {
  const { access, api } = useWorkspace();
  return (
    <Why member={member}>
      <Asking member={member} catalogue={access.catalogue} ask={api.why.explain} />
    </Why>
  );
}

export function AdminCheckAccess({ workspaceId: id, member }: { workspaceId: string; member: Member }): ReactNode {
  const { client } = useHost();
  const query = useQuery({ queryKey: ["all-permissions"], queryFn: () => client.why.permissions() });
  const ask: AskingProps["ask"] = (question) => client.why.adminExplain({ id, ...question });
  return (
    <Why member={member}>
      <Loaded query={query}>{({ catalogue }) => <Asking member={member} catalogue={catalogue} ask={ask} />}</Loaded>
    </Why>
  );
}
