// The banner for support's viewing. The session draws it by itself, so that no app can show a viewing without one.
import type { Viewing } from "../../contract/api/support.ts";
import { VIEW_FRAGMENT } from "../../contract/viewing.ts";
import type { Translate } from "../app/words.ts";
import { isUnauthenticated } from "../errors.ts";

const BAR =
  "position:fixed;inset:auto 0 0;z-index:2147483647;display:flex;flex-wrap:wrap;gap:8px 12px;align-items:center;justify-content:center;padding:10px 16px;overflow-wrap:anywhere;font:14px/20px system-ui,sans-serif;color:#000;background:#ffd866";
const BUTTON = "padding:4px 12px;border:0;border-radius:6px;font:inherit;color:#fff;background:#222;cursor:pointer";

let bar: HTMLElement | undefined;

const dismiss = (): void => void bar?.remove();

function draw(t: Translate, text: string, ...buttons: [label: string, act: () => unknown][]): void {
  dismiss();
  bar = Object.assign(document.createElement("aside"), { className: "rolecall-viewing", ariaLabel: t("Support") });
  bar.style.cssText = BAR;
  bar.append(text);
  for (const [textContent, onclick] of buttons)
    bar.appendChild(Object.assign(document.createElement("button"), { textContent, onclick })).style.cssText = BUTTON;
  document.body.appendChild(bar);
}

const whom = ({ user, workspace }: Viewing) => ({ email: user.email, workspace: workspace.name });

/** Takes a viewer's token out of the address, before a router or a sign-in's return address can copy it. */
export function takeViewToken(): string | undefined {
  const { hash, pathname, search } = location;
  if (!hash.startsWith(VIEW_FRAGMENT)) return undefined;
  history.replaceState(history.state, "", pathname + search);
  return hash.slice(VIEW_FRAGMENT.length);
}

/** Anyone can be sent a link, so it does nothing until the person says so. */
export async function offerViewing(t: Translate, view: (start: boolean) => Promise<Viewing>): Promise<void> {
  try {
    const viewing = await view(false);
    const text = t("This link lets {viewer} of support view as {email} in {workspace}. If that is not you, cancel.", {
      ...whom(viewing),
      viewer: viewing.viewer_email,
    });
    const isWanted = await new Promise((answer) =>
      draw(t, text, [t("Start viewing"), () => answer(true)], [t("Cancel"), () => answer(false)]),
    );
    dismiss();
    if (isWanted) await view(true);
  } catch (error) {
    const text = isUnauthenticated(error) ? t("This viewing has ended.") : t("That did not work. Try again.");
    draw(t, text, [t("Dismiss"), dismiss]);
  }
}

/** With no viewing, says that the one before has ended. */
export function showViewing(t: Translate, viewing: Viewing | undefined, end: () => Promise<void>): void {
  if (!viewing) {
    draw(t, t("The viewing has ended."), [t("Dismiss"), dismiss]);
    return;
  }
  const time = new Date(viewing.expires_at).toLocaleTimeString([], { timeStyle: "short" });
  const text = t("Viewing as {email} in {workspace}, read-only, until {time}.", { ...whom(viewing), time });
  draw(t, text, [t("End viewing"), end]);
}
