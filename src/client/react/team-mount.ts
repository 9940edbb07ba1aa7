export type TeamSection =
  "members" | "invitations" | "groups" | "roles" | "sharing" | "api-keys" | "webhooks" | "billing" | "audit-log";
