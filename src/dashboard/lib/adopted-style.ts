// Built in place of react-style-singleton, which Radix's scroll lock uses to write a <style> element. The
// Content-Security-Policy refuses those, but allows a constructed style sheet.
import { useEffect } from "react";

export function AdoptedStyle({ styles }: { styles: string }): null {
  useEffect(() => {
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(styles);
    document.adoptedStyleSheets = [...document.adoptedStyleSheets, sheet];
    return () => {
      document.adoptedStyleSheets = document.adoptedStyleSheets.filter((other) => other !== sheet);
    };
  }, [styles]);
  return null;
}

export function styleSingleton(): typeof AdoptedStyle {
  return AdoptedStyle;
}
