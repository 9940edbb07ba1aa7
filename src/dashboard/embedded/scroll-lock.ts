// Built in place of react-style-singleton. The rules that Radix gives it overwrite the body's margins and padding,
// which would move the product's page whenever a dialog opens.
import { createElement, type ReactNode, useState } from "react";
import { AdoptedStyle } from "../lib/adopted-style.ts";

const LOCK = "body[data-scroll-locked] { overflow: hidden !important; overscroll-behavior: contain }";
const KEEP_WIDTH = "html { scrollbar-gutter: stable }";

function ScrollLock(): ReactNode {
  const [hadScrollbar] = useState(() => innerWidth > document.documentElement.clientWidth);
  return createElement(AdoptedStyle, { styles: hadScrollbar ? LOCK + KEEP_WIDTH : LOCK });
}

export function styleSingleton(): typeof ScrollLock {
  return ScrollLock;
}
