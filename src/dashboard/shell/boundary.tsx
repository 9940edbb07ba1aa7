import { Button } from "@radix-ui/themes";
import { RefreshCw } from "lucide-react";
import { Component, type ReactNode, Suspense } from "react";
import { Blank, Loading } from "../ui/feedback.tsx";

/** Waits for a screen's code. After a deployment, a tab that stayed open asks for files that have gone. */
export class Boundary extends Component<{ children: ReactNode }, { hasFailed: boolean }> {
  override state = { hasFailed: false };

  static getDerivedStateFromError(): { hasFailed: boolean } {
    return { hasFailed: true };
  }

  override render(): ReactNode {
    if (!this.state.hasFailed) return <Suspense fallback={<Loading />}>{this.props.children}</Suspense>;
    return (
      <Blank
        isPage
        icon={RefreshCw}
        title="This page could not be shown"
        text="Your connection may have dropped, or Rolecall may have been updated."
        action={<Button onClick={() => location.reload()}>Reload</Button>}
      />
    );
  }
}
