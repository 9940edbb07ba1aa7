import { type CSSProperties, type ReactNode, type SyntheticEvent, useEffect, useRef, useState } from "react";
import { useSession } from "../react.ts";
import type { Drawing, Mount, Mounted, View } from "./team-mount.ts";
import type { Look } from "./team-props.ts";
import { useWords } from "./team-words.ts";

interface EmbeddedProps extends Look {
  view: View;
  className?: string | undefined;
  style?: CSSProperties | undefined;
}

/** A dialog is drawn where its button is, and a click in it must not count as one on the row around both. */
const APART = {
  style: { position: "absolute" },
  onClick: (event: SyntheticEvent) => event.stopPropagation(),
} as const;

function Drawn({
  mount,
  drawing,
  ...props
}: Omit<EmbeddedProps, "view"> & { mount: Mount; drawing: Drawing }): ReactNode {
  const element = useRef<HTMLDivElement>(null);
  const mounted = useRef<Mounted>(undefined);
  useEffect(() => {
    if (element.current) mounted.current ??= mount(element.current, drawing);
    mounted.current?.draw(drawing);
  });
  useEffect(
    () => () => {
      mounted.current?.remove();
      mounted.current = undefined;
    },
    [],
  );
  return "resource" in drawing.view ? <span ref={element} {...APART} /> : <div ref={element} {...props} />;
}

/** Fetches the pages' code and words, and draws them afresh for each person, workspace and language. */
export function Embedded({ view, appearance, locale, ...props }: EmbeddedProps): ReactNode {
  const session = useSession();
  const { status, user, workspace, viewing, links } = session.state;
  const { words, hasFailed, say } = useWords(locale);
  const [code, setCode] = useState<{ mount?: Mount }>();
  const isWanted = Boolean(workspace);
  useEffect(() => {
    if (!isWanted) return;
    import("./team-pages.js").then(
      ({ mount }) => setCode({ mount }),
      (error: unknown) => {
        console.error(error);
        setCode({});
      },
    );
  }, [isWanted]);

  const waiting = "resource" in view ? null : <div aria-busy="true" {...props} />;
  if (!workspace) return status === "loading" ? waiting : null;
  if (hasFailed || (code && !code.mount)) {
    // A browser does not ask again for a module that failed.
    return (
      <span role="alert" {...props}>
        {say("This could not be loaded")}{" "}
        <button type="button" className="rolecall-button" onClick={() => location.reload()}>
          {say("Reload")}
        </button>
      </span>
    );
  }
  if (!words || !code?.mount) return waiting;
  const person = { userId: user.id, isViewing: viewing !== undefined, accountUrl: links.account };
  const drawing = { ...words, ...person, session, workspace, view, appearance };
  const key = [user.id, person.isViewing, workspace.id, words.catalogue.locale].join();
  return <Drawn key={key} mount={code.mount} drawing={drawing} {...props} />;
}
