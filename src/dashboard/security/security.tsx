import type { ReactNode } from "react";
import { OwnSignInNeeded } from "../auth/confined.tsx";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { Page } from "../ui/page.tsx";
import { Connection } from "./connection.tsx";
import { Domains } from "./domains.tsx";
import { Mappings } from "./mappings.tsx";
import { ScimTokens } from "./scim-tokens.tsx";
import { WaysIn } from "./ways-in.tsx";

export function Security(): ReactNode {
  const { can } = useWorkspace();
  return (
    <Page
      title={t("Security")}
      description={t("Let your organization’s identity provider decide who is in, and in which role.")}
    >
      {can("workspace:security") ? (
        <>
          <WaysIn />
          <Domains />
          <Connection />
          <Mappings />
          <ScimTokens />
        </>
      ) : (
        <OwnSignInNeeded />
      )}
    </Page>
  );
}
