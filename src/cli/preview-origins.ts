// The public suffix list is too large for the Worker, so only the command asks it.
import { parse } from "tldts";
import { type Config, ConfigError } from "../contract/config.ts";

/** Shared hosts that the list lacks, or that put a region where it expects a customer's name. */
const ALSO_SHARED = [
  /^([^.]+\.){0,2}azurestaticapps\.net$/,
  /^([^.]+\.)?(azurecontainerapps\.io|devtunnels\.ms|gitpod\.io|railway\.app)$/,
  /^(app\.github\.dev|chromatic\.com|koyeb\.app|lhr\.life|loca\.lt|netlify\.live|serveo\.net|vercel\.sh)$/,
  // A name under these leads to the IP address that is written in it.
  /^(nip|sslip)\.io$/,
];

/** Refuses a pattern whose `*` is in the part of a name that anyone can register. */
export function checkPreviewOrigins({ apps }: Config): void {
  for (const [n, { preview_origins: patterns = [] }] of apps.entries())
    for (const [m, pattern] of patterns.entries()) {
      const host = pattern.slice("https://".length);
      // The list has no rule for a name with a *, so only its wildcards and the labels after the first count.
      const { subdomain } = parse(host, { allowPrivateDomains: true, extractHostname: false });
      const shared = host.slice(host.indexOf(".") + 1);
      if (subdomain && !ALSO_SHARED.some((name) => name.test(shared))) continue;
      throw new ConfigError(
        `apps.${n}.preview_origins.${m}: anyone can get a name under ${shared}, so a stranger could match ${pattern} ` +
          "and be handed your users' sign-ins. Put the * below a name that is yours alone, " +
          "as in https://*-app.your-team.workers.dev or https://*.preview.example.com",
      );
    }
}
