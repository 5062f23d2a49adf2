package app

import (
	"context"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/internal/directory"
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
		a.Auth.OIDC = NewOIDC(c.OIDC, a.Directory)
	}
}

// NewOIDC returns the client for the issuer that the settings name.
func NewOIDC(c config.OIDC, users *directory.Service) *auth.OIDC {
	return &auth.OIDC{
		Issuer: c.Issuer, Audience: c.Audience, Claim: c.Claim, Identifier: c.Identifier, Tenants: c.Tenants.List,
		ClientID: c.ClientID, ClientSecret: c.ClientSecret, Scopes: c.Scopes.List, Directory: users,
	}
}

// PrepareSignIn indexes the stored users' identifiers, at the first start that signs in by them.
func (a *App) PrepareSignIn(ctx context.Context) error {
	if a.Config.OIDC.Identifier == "" {
		return nil
	}
	return a.Directory.IndexIdentifiers(ctx)
}
