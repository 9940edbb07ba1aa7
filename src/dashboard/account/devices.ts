import { t } from "../lib/i18n.ts";

// In order, since a user agent also names the browsers and systems that it descends from.
const BROWSERS = { Edge: /Edg/, Opera: /OPR/, Firefox: /Firefox|FxiOS/, Chrome: /Chrome|CriOS/, Safari: /Safari/ };
const SYSTEMS = { iOS: /iPhone|iPad/, Android: /Android/, Windows: /Windows/, macOS: /Mac OS/, Linux: /Linux|CrOS/ };

export function deviceOf(agent: string | null): string {
  if (!agent) return t("Unknown device");
  const [browser, system] = [BROWSERS, SYSTEMS].map((names) =>
    Object.entries(names).find(([, mark]) => mark.test(agent)),
  );
  return browser && system
    ? t("{browser} on {system}", { browser: browser[0], system: system[0] })
    : agent.slice(0, 60);
}
