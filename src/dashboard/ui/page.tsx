import { Heading, Text } from "@radix-ui/themes";
import { ArrowLeft } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import { useHost } from "../lib/host.ts";
import { Brand } from "./brand.tsx";

interface Headed {
  title: string;
  description?: ReactNode;
  actions?: ReactNode;
  children?: ReactNode;
}

function Header({ title, description, actions, isPage }: Headed & { isPage?: boolean }): ReactNode {
  const { headings } = useHost();
  return (
    <div className="header">
      <div>
        <Heading as={headings[isPage ? 0 : 1]} size={isPage ? "6" : "3"} weight="medium">
          {title}
        </Heading>
        {description && (
          <Text as="p" size="2" color="gray" mt="1">
            {description}
          </Text>
        )}
      </div>
      {actions && <div className="header-actions">{actions}</div>}
    </div>
  );
}

export function Page({ back, children, ...header }: Headed & { back?: [href: string, label: string] }): ReactNode {
  const { Title, kept } = useHost();
  return (
    <div className="page">
      <Title>{header.title}</Title>
      {back && (
        <Link className="back" href={back[0]} state={kept.stateFor?.(back[0])}>
          <ArrowLeft />
          {back[1]}
        </Link>
      )}
      <Header {...header} isPage />
      {children}
    </div>
  );
}

export function Section({ children, isBare, ...header }: Headed & { isBare?: boolean }): ReactNode {
  return (
    <section className={isBare ? "section" : "section panel padded"} aria-label={header.title}>
      <Header {...header} />
      {children}
    </section>
  );
}

/** A page with no navigation: signing in, joining, starting out. */
export function AuthPage({ title, description, footer, children }: Headed & { footer?: ReactNode }): ReactNode {
  const { Title, LanguagePicker } = useHost();
  return (
    <main className="auth-page">
      <Title>{title}</Title>
      <Brand />
      <div className="panel auth-page-card">
        <Header title={title} description={description} isPage />
        {children}
      </div>
      {footer && <div className="auth-page-footer">{footer}</div>}
      {LanguagePicker && <LanguagePicker />}
    </main>
  );
}
