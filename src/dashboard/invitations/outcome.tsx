import type { ReactNode } from "react";
import type { ImportRow, Invitation } from "../../client/index.ts";
import { sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { DialogButtons, Modal, type Outcome } from "../ui/dialog.tsx";
import { CopyButton, SecretDialog } from "../ui/secret.tsx";
import { ImportRows } from "./import-rows.tsx";

/** With no mail set up, the inviter is handed the link to pass on. */
export function sentOutcome({ email, email_status: status, accept_url: url }: Invitation, isResent = false): Outcome {
  const remark = isResent && t("The earlier link no longer works.");
  if (url) {
    const description = sentences(
      t("This service sends no mail, so give this link to {email} yourself.", { email }),
      remark,
    );
    return <SecretDialog title={t("Share the invitation link")} description={description} secret={url} />;
  }
  if (status === "failed") {
    const description = t(
      "The invitation to {email} holds a seat, but did not reach them. Check the address, then resend or revoke it.",
      { email },
    );
    return (
      <Modal title={t("The mail was refused")} description={description}>
        <DialogButtons dismiss={t("Close")} />
      </Modal>
    );
  }
  return sentences(
    status === "sent"
      ? t("Invitation sent to {email}.", { email })
      : t("{email} is invited. The mail will follow shortly.", { email }),
    remark,
  );
}

export function ImportResult({ rows }: { rows: ImportRow[] }): ReactNode {
  const links = rows.flatMap(({ email, accept_url: url }) => (url ? [`${email}\t${url}`] : []));
  const invited = rows.filter(({ outcome }) => outcome === "invited").length;
  const description =
    links.length > 0
      ? t("This service sends no mail. Copy the links and pass them on: they will not be shown again.")
      : invited > 0
        ? t("The mails are on their way.")
        : t("Nothing was sent. Each line says why.");
  return (
    <Modal
      title={t("{count, plural, one {# invitation} other {# invitations}} made", { count: invited })}
      description={description}
      isWide
      isSticky={links.length > 0}
    >
      <div className="form">
        <ImportRows rows={rows} isDone />
        <DialogButtons dismiss={t("Done")}>
          {links.length > 0 && <CopyButton text={links.join("\n")} label={t("Copy all links")} />}
        </DialogButtons>
      </div>
    </Modal>
  );
}
