CREATE TABLE `credentials` (
	`id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`name` text NOT NULL,
	`search` text NOT NULL,
	`description` text,
	`created_by_id` text NOT NULL,
	`created_by_name` text NOT NULL,
	`created_at` integer NOT NULL,
	`updated_at` integer NOT NULL,
	`type` text NOT NULL,
	`sealed_value` text NOT NULL,
	`masked` text NOT NULL,
	`base_url` text,
	`is_default` integer NOT NULL,
	FOREIGN KEY (`workspace_id`) REFERENCES `workspaces`(`id`) ON UPDATE no action ON DELETE no action
);
--> statement-breakpoint
CREATE INDEX `credentials_created` ON `credentials` (`workspace_id`,`created_at`);--> statement-breakpoint
CREATE UNIQUE INDEX `credentials_one_default` ON `credentials` (`workspace_id`,`type`) WHERE is_default = 1;--> statement-breakpoint
CREATE TABLE `executions` (
	`seq` integer PRIMARY KEY NOT NULL,
	`id` text NOT NULL,
	`trace_id` text NOT NULL,
	`workspace_id` text NOT NULL,
	`kind` text NOT NULL,
	`resource_id` text NOT NULL,
	`resource_name` text NOT NULL,
	`model` text NOT NULL,
	`status` text NOT NULL,
	`deadline_at` integer NOT NULL,
	`error` text,
	`error_code` text,
	`token_usage` text,
	`duration_ms` integer,
	`spans` text NOT NULL,
	`created_by_id` text NOT NULL,
	`created_by_name` text NOT NULL,
	`created_at` integer NOT NULL,
	`input` text NOT NULL,
	`output` text,
	FOREIGN KEY (`workspace_id`) REFERENCES `workspaces`(`id`) ON UPDATE no action ON DELETE no action
);
--> statement-breakpoint
CREATE UNIQUE INDEX `executions_id_unique` ON `executions` (`id`);--> statement-breakpoint
CREATE UNIQUE INDEX `executions_trace_id_unique` ON `executions` (`trace_id`);--> statement-breakpoint
CREATE INDEX `executions_workspace` ON `executions` (`workspace_id`);--> statement-breakpoint
CREATE INDEX `executions_resource` ON `executions` (`workspace_id`,`resource_id`);--> statement-breakpoint
CREATE TABLE `resources` (
	`id` text PRIMARY KEY NOT NULL,
	`workspace_id` text NOT NULL,
	`name` text NOT NULL,
	`search` text NOT NULL,
	`description` text,
	`created_by_id` text NOT NULL,
	`created_by_name` text NOT NULL,
	`created_at` integer NOT NULL,
	`updated_at` integer NOT NULL,
	`kind` text NOT NULL,
	`content` text NOT NULL,
	`model` text,
	`credential_id` text,
	`type` text,
	`labels` text NOT NULL,
	FOREIGN KEY (`workspace_id`) REFERENCES `workspaces`(`id`) ON UPDATE no action ON DELETE no action
);
--> statement-breakpoint
CREATE INDEX `resources_created` ON `resources` (`workspace_id`,`kind`,`created_at`);