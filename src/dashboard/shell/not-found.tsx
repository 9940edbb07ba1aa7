import { Button } from "@radix-ui/themes";
import { Compass } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import { useHost } from "../lib/host.ts";
import { t } from "../lib/i18n.ts";
import { Blank } from "../ui/feedback.tsx";

export function GoHome(): ReactNode {
  if (!useHost().shows("/")) return null;
  return (
    <Button asChild>
      <Link href="/">{t("Go to your workspaces")}</Link>
    </Button>
  );
}

export function NotFound(): ReactNode {
  return (
    <Blank
      isPage
      icon={Compass}
      title={t("There is no such page")}
      text={t("Check the address.")}
      action={<GoHome />}
    />
  );
}
