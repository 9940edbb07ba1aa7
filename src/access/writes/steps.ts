// What a handler hands to `commit`.
import type { Switch } from "../../contract/switches.ts";
import type { Precondition, Results } from "../../platform/db/batch.ts";
import type { Statement } from "../../platform/db/sql.ts";
import type { Touch } from "../lease/touches.ts";
import type { AuditEvent } from "./audit.ts";
import type { Invocation } from "./audit-rows.ts";

/** A step that runs only once the commit has been made, such as starting to send what it queued. */
export class AfterCommit {
  readonly run: (results: Results, invocation: Invocation) => void;

  constructor(run: (results: Results, invocation: Invocation) => void) {
    this.run = run;
  }
}

/** Steps that a feature costs only while it is on. The command line, which has no configuration, takes it to be. */
export class IfOn {
  readonly feature: Switch;
  readonly steps: Record<"on" | "off", readonly Step[]>;

  constructor(feature: Switch, steps: IfOn["steps"]) {
    this.feature = feature;
    this.steps = steps;
  }
}

export type PlainStep = Statement | Precondition | AuditEvent | Touch | AfterCommit;
export type Step = PlainStep | IfOn;
