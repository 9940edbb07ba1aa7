import * as z from "zod";
import { endpoint } from "../endpoint.ts";
import * as f from "../fields.ts";
import { offeredPlan } from "../names.ts";

export const INTERVALS = ["month", "year"] as const;
/** The most that Checkout lets a buyer choose. */
export const MAX_QUANTITY = 999_999;

const price = z
  .object({
    plan: offeredPlan,
    interval: z.enum(INTERVALS),
    amount: f.count
      .nullable()
      .describe("In Stripe's unit, such as cents, for a seat or the plan. Null if it has tiers."),
    currency: f.text,
  })
  .meta({ id: "Price" });

const returnTo = z.object({
  return_url: z
    .string()
    .max(2000)
    .optional()
    .describe("Where Stripe sends the browser back to: a page of one of the `apps`. The billing page by default."),
});

const checkoutRequest = z.object({
  ...returnTo.shape,
  plan: offeredPlan,
  interval: z.enum(INTERVALS).optional().describe("If left out, that of the plan's first price."),
  seats: z
    .int()
    .min(1)
    .max(MAX_QUANTITY)
    .optional()
    .describe("For a plan priced by the seat. Those in use by default."),
});

export type Price = z.infer<typeof price>;
export type CheckoutRequest = z.infer<typeof checkoutRequest>;

const redirect = {
  method: "POST",
  access: { permission: "billing:manage" },
  data: z.object({ url: f.text.describe("Send the browser here.") }),
  effect: "harmless",
} as const;

export const stripe = {
  prices: endpoint({
    method: "GET",
    path: "/billing/prices",
    summary: "The monthly and yearly prices that Checkout sells",
    access: { permission: "billing:manage" },
    data: z.object({ prices: z.array(price) }),
  }),
  checkout: endpoint({
    ...redirect,
    path: "/billing/checkout",
    summary: "Start a subscription in Stripe Checkout",
    body: checkoutRequest,
  }),
  portal: endpoint({
    ...redirect,
    path: "/billing/portal",
    summary: "Change or cancel it in Stripe's customer portal",
    body: returnTo,
  }),
  event: endpoint({
    method: "POST",
    path: "/billing/stripe/events",
    summary: "Where Stripe sends its signed events",
    access: "public",
    upload: "application/json",
    data: f.done,
    effect: "harmless",
  }),
};
