import { createRoot } from "react-dom/client";
import { RolecallProvider, SignedOut, SignInButton, UserMenu, WorkspaceSwitcher } from "rolecall/react";
import { Header } from "./header.tsx";
import { Pages } from "./pages.tsx";

createRoot(document.getElementById("root") as HTMLElement).render(
  <RolecallProvider>
    <Header />
    <nav>
      <WorkspaceSwitcher />
      <UserMenu links={{ team: "/team/", billing: "/team/billing" }} />
    </nav>
    <main>
      <SignedOut>
        <SignInButton className="primary">Sign in or sign up</SignInButton>
      </SignedOut>
      <Pages />
    </main>
  </RolecallProvider>,
);
