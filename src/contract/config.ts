// The configuration file: what makes the service someone's own product. It holds no secret.

import type { App } from "./apps.ts";
import { DEFAULT_NAME } from "./brand.ts";
import type { ConnectedApps } from "./connected-apps.ts";
import type { GrantableRole, Reach } from "./permissions.ts";
import { DEFAULT_PLANS, type PlanDefinition } from "./plans.ts";
import type { Provider } from "./providers.ts";

export class ConfigError extends Error {}

export interface LimitDefinition {
  name: string;
  /** A running total when left out. */
  per?: "month";
}

export interface Config {
  product: {
    name: string;
    logo?: string;
    accent?: string;
    support_email?: string;
    terms_url?: string;
    privacy_url?: string;
  };
  locales?: string[];
  messages?: Record<string, string | Record<string, string>>;
  agents: boolean;
  confirm_account_deletion?: boolean;
  permissions: Record<string, { description?: string; admin: Reach; user: Reach }>;
  roles: Record<
    string,
    {
      name: string;
      description?: string;
      rank: GrantableRole;
      permissions: string[];
      own_only: string[];
      guest?: boolean;
    }
  >;
  resources?: Record<
    string,
    {
      name?: string;
      parents?: string[];
      roles: Record<string, { name?: string; description?: string; permissions: string[]; shares?: boolean }>;
    }
  >;
  features?: Record<string, { name: string }>;
  limits?: Record<string, LimitDefinition>;
  plans: PlanDefinition[];
  events?: Record<string, { sentence: string }>;
  apps: App[];
  connected_apps?: ConnectedApps;
  personal_tokens?: boolean;
  support_access?: boolean;
  email_code?: boolean;
  providers: Record<string, Provider>;
}

export const DEFAULT_CONFIG: Config = {
  product: { name: DEFAULT_NAME },
  agents: true,
  permissions: {},
  roles: {},
  plans: DEFAULT_PLANS,
  apps: [],
  providers: {},
};
