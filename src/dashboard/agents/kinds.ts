import { Bot, type LucideIcon, MessageSquareText } from "lucide-react";
import type { Agent, Prompt } from "../../client/index.ts";
import { t } from "../lib/i18n.ts";

/** An agent or a prompt. */
export type Runnable = Agent | Prompt;

type Words = Record<
  | "title"
  | "purpose"
  | "field"
  | "hint"
  | "search"
  | "none"
  | "start"
  | "create"
  | "edit"
  | "save"
  | "saved"
  | "remove"
  | "removed",
  string
>;

/** All that sets agents and prompts apart on screen. */
export interface Kind {
  /** The client's group, the page's path and the first part of its permissions. */
  group: "agents" | "prompts";
  noun: "agent" | "prompt";
  icon: LucideIcon;
  /** The field that holds its text. */
  field: "instructions" | "template";
  words(): Words;
}

export const AGENTS: Kind = {
  group: "agents",
  noun: "agent",
  icon: Bot,
  field: "instructions",
  words: () => ({
    title: t("Agents"),
    purpose: t("A model with standing instructions, which your team and your keys can run."),
    field: t("Instructions"),
    hint: t("Sent to the model before every input."),
    search: t("Search agents"),
    none: t("No agents yet"),
    start: t("Create the first agent, then try it right here."),
    create: t("New agent"),
    edit: t("Edit agent"),
    save: t("Save agent"),
    saved: t("Agent saved."),
    remove: t("Delete agent"),
    removed: t("Agent deleted."),
  }),
};

export const PROMPTS: Kind = {
  group: "prompts",
  noun: "prompt",
  icon: MessageSquareText,
  field: "template",
  words: () => ({
    title: t("Prompts"),
    purpose: t("A template whose variables are filled in on each run."),
    field: t("Template"),
    hint: t("Write a variable as {example}.", { example: "{{ name }}" }),
    search: t("Search prompts"),
    none: t("No prompts yet"),
    start: t("Create the first prompt, then try it right here."),
    create: t("New prompt"),
    edit: t("Edit prompt"),
    save: t("Save prompt"),
    saved: t("Prompt saved."),
    remove: t("Delete prompt"),
    removed: t("Prompt deleted."),
  }),
};

export function textOf(runnable: Runnable): string {
  return "template" in runnable ? runnable.template : runnable.instructions;
}
