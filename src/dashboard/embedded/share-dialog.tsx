import { type ReactNode, useEffect, useEffectEvent, useRef, useState } from "react";
import type { Workspace } from "../../client/index.ts";
import { focused } from "../lib/focus.ts";
import { t } from "../lib/i18n.ts";
import { idOf } from "../sharing/names.tsx";
import { Share, useShareable } from "../sharing/share.tsx";
import { DialogButtons, Modal } from "../ui/dialog.tsx";
import { DialogHost, useDialog } from "../ui/dialog-host.tsx";
import { Gate } from "./gate.tsx";

interface ShareDialogProps {
  workspace: Workspace;
  resource: string;
  onClose(): void;
}

/** Someone who is refused is not told the resource's name, and its id would mean nothing to them. */
function Frame({ name, children }: { name?: string | undefined; children: ReactNode }): ReactNode {
  const title = name === undefined ? t("Share") : t("Share {name}", { name });
  return (
    <Modal isWide title={title} description={t("Who can reach it, and in which role.")}>
      <div className="form">
        {/* Its own dialogs open over it. */}
        <DialogHost>{children}</DialogHost>
        <DialogButtons dismiss={t("Done")} />
      </div>
    </Modal>
  );
}

function Panel({ resource }: { resource: string }): ReactNode {
  const query = useShareable(resource);
  // Not `isPending`, which would take the dialog away again while a failed read is repeated.
  if (!query.isFetched) return null;
  return (
    <Frame name={query.data && (query.data.name ?? idOf(resource))}>
      <Share query={query} />
    </Frame>
  );
}

function Opened({ workspace, resource, onClose }: ShareDialogProps): null {
  const { open, isOpen } = useDialog();
  const wasOpen = useRef(false);
  const follow = useEffectEvent(() => {
    if (wasOpen.current) return onClose();
    wasOpen.current = true;
    open(
      <Gate workspace={workspace} instead={(failure) => failure && <Frame>{failure}</Frame>}>
        <Panel resource={resource} />
      </Gate>,
    );
  });
  useEffect(() => (isOpen ? undefined : follow()), [isOpen]);
  return null;
}

export function ShareDialog(props: ShareDialogProps): ReactNode {
  // The product opened it, and may take it away without a word.
  const [opener] = useState(focused);
  useEffect(() => () => (opener as HTMLElement | null)?.focus({ preventScroll: true }), [opener]);
  return (
    <DialogHost key={props.resource}>
      <Opened {...props} />
    </DialogHost>
  );
}
