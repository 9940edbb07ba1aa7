import { Bot, type LucideIcon, MessageSquareText } from "lucide-react";
import type { Agent, Prompt } from "../../client/index.ts";

export type Resource = Agent | Prompt;

/** All that sets agents and prompts apart on screen. */
export interface Kind {
  /** The client's group, the page's path and the first part of its permissions. */
  group: "agents" | "prompts";
  noun: string;
  icon: LucideIcon;
  purpose: string;
  /** The field that holds its text. */
  field: "instructions" | "template";
  hint: string;
}

export const AGENTS: Kind = {
  group: "agents",
  noun: "agent",
  icon: Bot,
  purpose: "A model with standing instructions, which your team and your keys can run.",
  field: "instructions",
  hint: "Sent to the model before every input.",
};

export const PROMPTS: Kind = {
  group: "prompts",
  noun: "prompt",
  icon: MessageSquareText,
  purpose: "A template whose variables are filled in on each run.",
  field: "template",
  hint: "Write a variable as {{ name }}.",
};

export function textOf(resource: Resource): string {
  return "template" in resource ? resource.template : resource.instructions;
}
