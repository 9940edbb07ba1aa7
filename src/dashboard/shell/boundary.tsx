import { Button } from "@radix-ui/themes";
import { RefreshCw } from "lucide-react";
import { Component, type ReactNode } from "react";
import { product, useHost } from "../lib/host.ts";
import { t } from "../lib/i18n.ts";
import { Blank } from "../ui/feedback.tsx";

function Reload(): ReactNode {
  return <Button onClick={useHost().reload}>{t("Reload")}</Button>;
}

/** Catches a screen that fails. After a deployment, a tab that stayed open asks for files that have gone. */
export class Boundary extends Component<{ children: ReactNode }, { hasFailed: boolean }> {
  override state = { hasFailed: false };

  static getDerivedStateFromError(): { hasFailed: boolean } {
    return { hasFailed: true };
  }

  override render(): ReactNode {
    if (!this.state.hasFailed) return this.props.children;
    return (
      <Blank
        isPage
        icon={RefreshCw}
        title={t("This page could not be shown")}
        text={t("Your connection may have dropped, or {product} may have been updated.", { product: product.name })}
        action={<Reload />}
      />
    );
  }
}
