// Where Stripe's pages send the browser back to.
import type { Member } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import { isPreviewOrigin, originsOf } from "../../../contract/apps.ts";
import { invalid } from "../../../platform/http/errors.ts";

/** A link that the product's Stripe account vouches for must lead nowhere but to the product. */
export function returnAddress({ settings, caller }: Call<Member>, wanted: string | undefined): string {
  if (wanted === undefined) return `${settings.PUBLIC_URL}/w/${caller.workspaceId}/billing`;
  const url = URL.parse(wanted);
  // A `blob:` address has an origin too, and a user name comes between the scheme and the host.
  const isOurs =
    url?.href.startsWith(`${url.origin}/`) &&
    settings.config.apps.some((app) => originsOf(app).includes(url.origin) || isPreviewOrigin(app, url.origin));
  if (!url || !isOurs) throw invalid("return_url", "must be a page of one of the apps");
  // The page may have come back from a payment before.
  if (url.searchParams.has("checkout")) url.searchParams.delete("checkout");
  return url.href;
}

export function afterPayment(returnUrl: string): string {
  const url = new URL(returnUrl);
  url.search += `${url.search && "&"}checkout=done`;
  return url.href;
}
