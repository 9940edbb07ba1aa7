import { type ReactNode, useEffect, useId, useRef, useState } from "react";
import { useTranslate } from "./provider.tsx";

interface DropdownProps {
  className: string;
  /** What the button is for, to those who cannot see where it is. */
  label: string;
  text: string;
  /** `run` does an item's work, and closes the list or says that it failed. */
  children(run: (work: () => Promise<void>) => void): ReactNode;
}

/** A button that shows a list of plain links and buttons, which Tab goes through and Escape closes. */
export function Dropdown({ className, label, text, children }: DropdownProps): ReactNode {
  const [phase, setPhase] = useState<"closed" | "open" | "busy" | "failed">("closed");
  const t = useTranslate();
  const id = useId();
  const button = useRef<HTMLButtonElement>(null);
  const isOpen = phase !== "closed";

  useEffect(() => {
    if (!isOpen) return;
    const listening = new AbortController();
    const { signal } = listening;
    const closeIfOutside = ({ target }: Event): void => {
      if (!button.current?.parentElement?.contains(target as Node)) setPhase("closed");
    };
    document.addEventListener("pointerdown", closeIfOutside, { signal });
    document.addEventListener("focusin", closeIfOutside, { signal });
    document.addEventListener("keydown", ({ key }) => key === "Escape" && close(), { signal });
    return () => listening.abort();
  });

  function close(): void {
    setPhase("closed");
    button.current?.focus();
  }

  function run(work: () => Promise<void>): void {
    setPhase("busy");
    work().then(close, () => setPhase("failed"));
  }

  return (
    <div className={`rolecall-menu ${className}`}>
      <button
        ref={button}
        type="button"
        className="rolecall-button"
        aria-label={`${label}: ${text}`}
        aria-expanded={isOpen}
        aria-controls={id}
        onClick={() => setPhase(isOpen ? "closed" : "open")}
      >
        <bdi>{text}</bdi>
      </button>
      <div id={id} className="rolecall-list" hidden={!isOpen} aria-busy={phase === "busy"}>
        {children(run)}
        {phase === "failed" && <p role="alert">{t("That did not work. Try again.")}</p>}
      </div>
    </div>
  );
}
