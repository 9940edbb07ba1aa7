// The team pages in a product's own page. They bring their own React, so the product's may be any.
import { Theme } from "@radix-ui/themes";
import { QueryClientProvider } from "@tanstack/react-query";
import { Portal } from "radix-ui";
import { createRoot } from "react-dom/client";
import { Router } from "wouter";
import type { Drawing, Mount } from "../../client/react/team-mount.ts";
import { HostContext, setProduct } from "../lib/host.ts";
import { setCatalogue } from "../lib/i18n.ts";
import { createQueryClient, onScreen } from "../lib/queries.ts";
import { reword } from "../lib/reword.ts";
import { createStore } from "../lib/store.ts";
import { rewordWith } from "../lib/words.ts";
import { Boundary } from "../shell/boundary.tsx";
import { deferred } from "../ui/deferred.tsx";
import { sendToastsTo, type ToastList, Toasts } from "../ui/toast.tsx";
import { hostFor } from "./host.ts";
import { followLook } from "./look.ts";
import { createNavigation } from "./navigation.ts";
import { Sections } from "./sections.tsx";
import { createSurface } from "./surface.ts";

const ShareDialog = deferred(async () => (await import("./share-dialog.tsx")).ShareDialog);

export const mount: Mount = (element, first) => {
  let drawing = first;
  const latest = (): Drawing => drawing;
  setProduct(first.product);
  setCatalogue(first.catalogue);
  rewordWith(reword);

  const toasts: ToastList = createStore([] as ReturnType<ToastList["get"]>);
  const surface = createSurface(element, first.catalogue.locale, () => sendToastsTo(toasts));
  const look = followLook(element, surface.root, latest);
  const navigation = createNavigation(latest);
  const host = hostFor(first, surface, navigation);
  const queries = createQueryClient();
  onScreen.add(queries);
  const root = createRoot(surface.page);

  function draw(next: Drawing): void {
    drawing = next;
    look.update();
    navigation.follow();
    const { view, workspace } = next;
    root.render(
      <HostContext value={host}>
        <QueryClientProvider client={queries}>
          <Router hook={navigation.useLocation} searchHook={navigation.useSearch} hrefs={navigation.hrefOf}>
            <Portal.Provider container={surface.overlay}>
              <Theme
                accentColor="indigo"
                grayColor="slate"
                panelBackground="solid"
                radius="large"
                hasBackground={false}
              >
                <Boundary>
                  {"resource" in view ? (
                    <ShareDialog workspace={workspace} {...view} />
                  ) : (
                    <Sections workspace={workspace} sections={view.sections} hasSettings={view.hasSettings} />
                  )}
                </Boundary>
                <Toasts list={toasts} />
              </Theme>
            </Portal.Provider>
          </Router>
        </QueryClientProvider>
      </HostContext>,
    );
  }

  return {
    draw,
    remove() {
      root.unmount();
      onScreen.delete(queries);
      queries.clear();
      look.stop();
      surface.remove();
    },
  };
};
