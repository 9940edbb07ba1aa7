ALTER TABLE `people` ADD `join_link_ids` text;--> statement-breakpoint
ALTER TABLE `members` ADD `by_link` integer DEFAULT false NOT NULL;