package app

import (
	"context"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/signin"
)

// SignIn returns the service for sessions. It keeps no state of its own.
func (a *App) SignIn() *signin.Service {
	return &signin.Service{Store: a.Store, Directory: a.Directory, Auth: a.Auth, Links: a.Links}
}

func (a *App) wireSignIn() {
	a.Notifications.AddReserved(a.SignIn().Builder())
	a.Sender.Lifetimes[signin.Notification] = signin.LinkTerm
	a.Directory.OnDelete = append(a.Directory.OnDelete, a.Store.DeleteSessionsOf)
}

func (a *App) wireAuth() {
	c := a.Config
	a.Auth = &auth.Service{Store: a.Store, Directory: a.Directory, Keys: a.Keys, AdminToken: c.AdminToken}
	if c.OIDC.Issuer != "" {
		a.Auth.OIDC = &auth.OIDC{
			Issuer: c.OIDC.Issuer, Audience: c.OIDC.Audience, Claim: c.OIDC.Claim, Identifier: c.OIDC.Identifier, Tenants: c.OIDC.Tenants.List,
			ClientID: c.OIDC.ClientID, ClientSecret: c.OIDC.ClientSecret, Scopes: c.OIDC.Scopes.List, Directory: a.Directory,
		}
	}
}

// PrepareSignIn indexes the stored users' identifiers, at the first start that signs in by them.
func (a *App) PrepareSignIn(ctx context.Context) error {
	if a.Config.OIDC.Identifier == "" {
		return nil
	}
	return a.Directory.IndexIdentifiers(ctx)
}
