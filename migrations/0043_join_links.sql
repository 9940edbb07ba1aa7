CREATE TABLE `join_links` (
	`id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`token_hash` text NOT NULL,
	`prefix` text NOT NULL,
	`role` text NOT NULL,
	`custom_role_id` text,
	`sponsor_id` text NOT NULL,
	`sponsor_joined_at` integer NOT NULL,
	`key_id` text,
	`uses` integer DEFAULT 0 NOT NULL,
	`max_uses` integer,
	`expires_at` integer,
	`created_at` integer NOT NULL,
	FOREIGN KEY (`workspace_id`) REFERENCES `workspaces`(`id`) ON UPDATE no action ON DELETE cascade,
	CONSTRAINT "join_links_role" CHECK(role in ('admin', 'user')),
	CONSTRAINT "join_links_uses" CHECK(uses <= max_uses)
);
--> statement-breakpoint
CREATE UNIQUE INDEX `join_links_token_hash_unique` ON `join_links` (`token_hash`);--> statement-breakpoint
CREATE INDEX `join_links_created` ON `join_links` (`workspace_id`,`created_at`);