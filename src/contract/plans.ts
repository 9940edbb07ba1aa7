import { marked } from "./shown.ts";

export const BILLING_MODES = ["open", "backoffice", "stripe"] as const;

export interface PlanDefinition {
  id: string;
  name: string;
  /** Null is unlimited. */
  seats: number | null;
  /** How many guests take no seat. Null is any number, and 0 the default. */
  guests?: number | null;
  price?: string;
  /** A subscription's quantity is then the number of seats, and `seats` the most that Checkout sells. */
  per_seat?: boolean;
  trial_days?: number;
  features: string[];
  /** By limit. One that is null or left out is unlimited. */
  limits?: Record<string, number | null>;
}

/** Those that Rolecall itself acts on, with their names. */
export const BUILT_IN_FEATURES = new Map([
  ["custom_roles", marked("Custom roles")],
  ["sso", marked("Single sign-on")],
  ["scim", marked("Directory sync (SCIM)")],
]);

type Offer = { plans: readonly PlanDefinition[] };

/** Undefined for a stored plan that the configuration no longer has. */
export function findPlan({ plans }: Offer, id: string): PlanDefinition | undefined {
  return plans.find((plan) => plan.id === id);
}

/** Members and pending invitations, and how many of those are guests. */
export interface Headcount<Count = number> {
  people: Count;
  guests: Count;
}

/** How many guests take no seat. A plan that is no longer offered has none. */
export function includedGuests(plan: Pick<PlanDefinition, "guests"> | undefined): number | null {
  return plan?.guests === undefined ? 0 : plan.guests;
}

export function seatsTaken(plan: Pick<PlanDefinition, "guests"> | undefined, { people, guests }: Headcount): number {
  return people - Math.min(guests, includedGuests(plan) ?? guests);
}

/** What a new workspace has, and what a subscription that ends falls back to. */
export function defaultPlan({ plans: [first] }: Offer): string {
  if (!first) throw new Error("A configuration has at least one plan.");
  return first.id;
}

export type DefaultPlanId = "free" | "starter" | "pro" | "enterprise";

/** The plans of a service whose configuration names none. */
export const DEFAULT_PLANS: (PlanDefinition & { id: DefaultPlanId })[] = [
  { id: "free", name: marked("Free"), seats: 1, features: ["custom_roles"] },
  { id: "starter", name: marked("Starter"), seats: 3, features: ["custom_roles"] },
  { id: "pro", name: marked("Pro"), seats: 10, features: ["custom_roles"] },
  { id: "enterprise", name: marked("Enterprise"), seats: null, features: ["custom_roles", "sso", "scim"] },
];
