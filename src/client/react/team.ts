export type { ShareProps, TeamPageProps, TeamSettingsProps } from "./team-components.tsx";
export {
  ApiKeys,
  AuditLog,
  Billing,
  Groups,
  Invitations,
  Members,
  Roles,
  Share,
  TeamSettings,
  Webhooks,
} from "./team-components.tsx";
export type { TeamSection } from "./team-props.ts";
