import { Flex, Text } from "@radix-ui/themes";
import { Play } from "lucide-react";
import { type ReactNode, useState } from "react";
import { Link } from "wouter";
import type { Run } from "../../client/index.ts";
import { TEMPLATE_VARIABLE } from "../../contract/templates.ts";
import { hasCode, messageOf } from "../lib/errors.ts";
import { formatDuration } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { fromServer } from "../lib/words.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { Tag, Verbatim } from "../ui/cells.tsx";
import { Note } from "../ui/feedback.tsx";
import { LongInput } from "../ui/fields.tsx";
import { Form, Submit, type Values } from "../ui/form.tsx";
import { Section } from "../ui/page.tsx";
import type { Runnable } from "./kinds.ts";

function variablesOf(template: string): string[] {
  return [...new Set(Array.from(template.matchAll(TEMPLATE_VARIABLE), ([, name = ""]) => name))];
}

function RunResult({ run }: { run: Run }): ReactNode {
  const { can, href } = useWorkspace();
  return (
    <>
      {run.error && <Note tone="problem">{fromServer(run.error)}</Note>}
      {run.output && <Verbatim value={run.output.content} />}
      <Flex align="center" gap="3" wrap="wrap">
        <Tag value={run.status} />
        <Text color="gray">{formatDuration(run.duration_ms)}</Text>
        {run.token_usage && (
          <Text color="gray">
            {t("{count, plural, one {# token} other {# tokens}}", { count: run.token_usage.total_tokens })}
          </Text>
        )}
        {can("executions:read") && <Link href={href(`executions/${run.execution_id}`)}>{t("View trace")}</Link>}
      </Flex>
    </>
  );
}

function NoCredential({ reason }: { reason: string }): ReactNode {
  const { can, href } = useWorkspace();
  return (
    <Note tone="problem">
      {reason}{" "}
      {can("credentials:write") && can("credentials:read") && (
        <Link href={href("credentials")}>{t("Go to credentials")}</Link>
      )}
    </Note>
  );
}

export function RunPanel({ runnable }: { runnable: Runnable }): ReactNode {
  const { api } = useWorkspace();
  const [result, setResult] = useState<ReactNode>();
  const { id } = runnable;
  const variables = "template" in runnable ? variablesOf(runnable.template) : undefined;

  async function answer(values: Values): Promise<ReactNode> {
    if (!variables) return <RunResult run={await api.agents.execute({ id, input: values.text("input") })} />;
    const input = Object.fromEntries(variables.map((name) => [name, values.text(`input.${name}`)]));
    if (values.text("intent") === "preview")
      return <Verbatim value={(await api.prompts.preview({ id, input })).content} />;
    return <RunResult run={await api.prompts.run({ id, input })} />;
  }

  async function submit(values: Values): Promise<void> {
    setResult(undefined);
    try {
      setResult(await answer(values));
    } catch (error) {
      if (!hasCode(error, "credential_required")) throw error;
      setResult(<NoCredential reason={messageOf(error)} />);
    }
  }

  if ("template" in runnable && runnable.template.trim() === "")
    return <Section title={t("Try it")} description={t("This prompt can be run here once it has a template.")} />;
  const footer = (
    <Flex gap="2">
      <Submit>
        <Play /> {t("Run")}
      </Submit>
      {variables && (
        <Submit name="intent" value="preview" variant="surface" color="gray" highContrast loading={false}>
          {t("Preview")}
        </Submit>
      )}
    </Flex>
  );
  return (
    <Section title={t("Try it")} description={t("A run calls the provider, and is kept under Executions.")}>
      <Form onSubmit={submit} footer={footer}>
        {variables?.map((name) => <LongInput key={name} name={`input.${name}`} label={name} rows={2} />) ?? (
          <LongInput name="input" label={t("Input")} rows={4} required />
        )}
      </Form>
      <div className="form result" aria-live="polite">
        {result}
      </div>
    </Section>
  );
}
