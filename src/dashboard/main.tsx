import "./styles/index.css";
// The first screens need these, and they gzip smaller in this file than each in its own.
import "./billing/seats.tsx";
import "./lib/history.ts";
import "./ui/buttons.tsx";
import "./ui/cells.tsx";
import "./ui/page.tsx";
import "./ui/select.tsx";
import { Theme } from "@radix-ui/themes";
import { QueryClientProvider } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { createRoot } from "react-dom/client";
import { App } from "./app.tsx";
import { followAppearance } from "./lib/appearance.ts";
import { HostContext, setProduct } from "./lib/host.ts";
import { followLanguage, shownLocale } from "./lib/language.ts";
import { queryClient } from "./lib/personal.ts";
import { product } from "./lib/product.ts";
import { onScreen } from "./lib/queries.ts";
import { followOtherTabs, restoreSession } from "./lib/session.ts";
import { useStore } from "./lib/store.ts";
import { Boundary } from "./shell/boundary.tsx";
import { dashboard, guardHistory } from "./shell/host.tsx";
import { Toasts } from "./ui/toast.tsx";

setProduct(product);
onScreen.add(queryClient);
followAppearance();
followOtherTabs();
guardHistory();
followLanguage();
void restoreSession();

/** A change of language draws everything again, and loses nothing that was typed. */
function Root(): ReactNode {
  if (!useStore(shownLocale)) return null;
  return (
    <HostContext value={dashboard}>
      <QueryClientProvider client={queryClient}>
        <Theme accentColor="indigo" grayColor="slate" panelBackground="solid" radius="large">
          <Boundary>
            <App />
          </Boundary>
          <Toasts />
        </Theme>
      </QueryClientProvider>
    </HostContext>
  );
}

createRoot(document.getElementById("root") as HTMLElement).render(<Root />);
