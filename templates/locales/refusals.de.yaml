# German for the pages' refusals. It was written by a model.

# The page about an error
"Nothing here": "Nichts gefunden"
"You cannot open this": "Das können Sie nicht öffnen"
"Something went wrong": "Etwas ist schiefgegangen"
"That did not work": "Das hat nicht geklappt"
"Go to requests": "Zu den Anfragen"
"not sent; copy it from here": "nicht gesendet; hier zum Kopieren"
"There is no page at this address.": "Unter dieser Adresse gibt es keine Seite."
"This page is for a person's account, and you are signed in as the operator.":
  "Diese Seite ist für persönliche Konten. Sie sind für den Betrieb angemeldet."
"This page is for operators. Sign in with the admin token.":
  "Diese Seite ist dem Betrieb vorbehalten. Melden Sie sich mit dem Verwaltungstoken an."
"Only the demo shows mail here, and only your own.": "E-Mails zeigt hier nur die Demo, und nur Ihre eigenen."
"This request does not exist. It may have been deleted.": "Diese Anfrage gibt es nicht. Vielleicht wurde sie gelöscht."
"This does not exist. It may have been deleted.": "Das gibt es nicht. Vielleicht wurde es gelöscht."
"That was too fast. Wait a moment, then reload this page.":
  "Das ging zu schnell. Warten Sie einen Moment, und laden Sie die Seite dann neu."
"The site cannot reach its data just now. Try again in a moment.":
  "Die Website erreicht ihre Daten gerade nicht. Versuchen Sie es gleich noch einmal."
"The fault is ours. Try again, and tell the site's staff if it goes on.":
  "Der Fehler liegt bei uns. Versuchen Sie es noch einmal, und wenden Sie sich an das Team der Website, falls er bleibt."

# A form that was not sent
"Not sent yet": "Noch nicht gesendet"
"Your session has ended, so nothing has been sent. What you typed is kept on this page.":
  "Ihre Sitzung ist beendet, daher wurde nichts gesendet. Ihre Eingaben bleiben auf dieser Seite erhalten."
"Leave this page open, and sign in.": "Lassen Sie diese Seite geöffnet, und melden Sie sich an."
"Sign in, in a new tab": "In neuem Tab anmelden"
"Then come back here.": "Kommen Sie dann hierher zurück."
"I have signed in": "Ich habe mich angemeldet"
"Send again": "Erneut senden"
"Nothing has been sent yet, because your session changed after you opened this page. Check what you typed, then send it again.":
  "Es wurde noch nichts gesendet, weil sich Ihre Sitzung seit dem Öffnen der Seite geändert hat. Prüfen Sie Ihre Eingaben, und senden Sie sie noch einmal."
"This form is out of date, or came from another site. Go back, reload the page and try again.":
  "Dieses Formular ist veraltet oder stammt von einer anderen Website. Gehen Sie zurück, laden Sie die Seite neu, und versuchen Sie es noch einmal."
"The form or address cannot be read: it is malformed, or larger than 2 MiB.":
  "Das Formular oder die Adresse ist nicht lesbar: fehlerhaft oder größer als 2 MiB."
"The form or address holds bytes that are not text.":
  "Das Formular oder die Adresse enthält Zeichen, die kein Text sind."
"The form does not say what to do.": "Aus dem Formular geht nicht hervor, was zu tun ist."

# Fields
"Account": "Konto"
"Labels": "Labels"
"Assignees": "Zuständige"
"Order": "Reihenfolge"
"Reviewer": "Gutachter:in"
"Reviewers": "Gutachter:innen"
"Search": "Suche"
"Type": "Art"

# Making a request
"Choose who should get this request.": "Wählen Sie, an wen die Anfrage gehen soll."
"Choose what this request is about.": "Wählen Sie, was die Anfrage betrifft."
"Choose in whose name you are asking.": "Wählen Sie, in wessen Namen Sie anfragen."
"Choose one from the list, or give its id.": "Wählen Sie aus der Liste, oder geben Sie die Kennung an."
"Name a user or a group.": "Nennen Sie eine Person oder eine Gruppe."
"This cannot be chosen here.": "Das kann hier nicht gewählt werden."
"“%(id)s” was not found. Check how it is spelled.": "„%(id)s“ wurde nicht gefunden. Prüfen Sie die Schreibweise."
"There is no such kind of request here.": "Diese Art von Anfrage gibt es hier nicht."
"There is nobody who could answer this request. Please tell the site's staff.":
  "Es gibt niemanden, der diese Anfrage beantworten könnte. Bitte wenden Sie sich an das Team der Website."
"Several people or communities could answer this. Choose one.":
  "Mehrere Personen oder Communitys kommen infrage. Wählen Sie eine aus."
"Only the site's staff can make this request.": "Diese Anfrage kann nur das Team der Website stellen."
"This request can only come from someone who owns or prepares what it is about.":
  "Diese Anfrage kann nur stellen, wer das, was sie betrifft, besitzt oder vorbereitet."
"This request is addressed to someone who is not in charge of what it is about.":
  "Diese Anfrage richtet sich an jemanden, der dafür nicht zuständig ist."
"This request must be about one of its own parties. Choose that one.":
  "Diese Anfrage muss eine der beteiligten Seiten selbst betreffen. Wählen Sie diese aus."
"You cannot ask in their name. Choose a community or group that you manage.":
  "In diesem Namen können Sie nicht anfragen. Wählen Sie eine Community oder Gruppe, die Sie verwalten."
"You cannot give the role “%(role)s”, as it is above your own.":
  "Die Rolle „%(role)s“ können Sie nicht vergeben, da sie über Ihrer eigenen steht."
"This request is not needed: the membership exists already.":
  "Diese Anfrage ist nicht nötig: Die Mitgliedschaft besteht schon."
"This request has been made already, and is still open or a draft.":
  "Diese Anfrage gibt es schon. Sie ist noch offen oder ein Entwurf."
"The same request is open already, perhaps from a co-owner. Wait for its answer.":
  "Dieselbe Anfrage ist schon offen, vielleicht von einer mitverantwortlichen Person. Warten Sie die Antwort ab."
"This service has been asked about the record already, and has yet to answer.":
  "Dieser Dienst wurde zu dem Eintrag schon angefragt und hat noch nicht geantwortet."
"%(service)s has already given its answer on this version.": "%(service)s hat zu dieser Version schon geantwortet."
"%(service)s takes no requests.": "%(service)s nimmt keine Anfragen an."
"%(service)s takes no requests about this record.": "%(service)s nimmt zu diesem Eintrag keine Anfragen an."
"%(service)s does not offer this. Choose the other kind of request, or another service.":
  "%(service)s bietet dies nicht an. Wählen Sie die andere Art der Anfrage oder einen anderen Dienst."
"%(service)s takes only records that have a DOI. Get one for this record first.":
  "%(service)s nimmt nur Einträge mit DOI an. Lassen Sie zuerst einen DOI für diesen Eintrag vergeben."
"This record has no public page yet. Publish it first.":
  "Dieser Eintrag hat noch keine öffentliche Seite. Veröffentlichen Sie ihn zuerst."
"The service needs your email address. Add one to your account.":
  "Der Dienst braucht Ihre E-Mail-Adresse. Hinterlegen Sie eine in Ihrem Konto."
"No user goes by “%(text)s”. Type their whole username, or their email address if it is public.":
  "Unter „%(text)s“ ist niemand zu finden. Geben Sie den vollständigen Benutzernamen an, oder die E-Mail-Adresse, falls sie öffentlich ist."
"More than one user goes by “%(text)s”. Write @ before a username, or user: before an id.":
  "„%(text)s“ passt auf mehrere Personen. Schreiben Sie @ vor einen Benutzernamen oder user: vor eine Kennung."

# A field's value
"Please fill this in.": "Bitte füllen Sie dieses Feld aus."
"This is too long.": "Das ist zu lang."
"This is too long. It has %(n)s characters, and may have %(limit)s.":
  "Das ist zu lang. Es sind %(n)s Zeichen, erlaubt sind %(limit)s."
"This is too short. It needs at least %(limit)s characters.":
  "Das ist zu kurz. Nötig sind mindestens %(limit)s Zeichen."
"“%(text)s” is not an email address such as name@example.org.":
  "„%(text)s“ ist keine E-Mail-Adresse wie name@example.org."
"This holds a character that cannot be used here. Type it again.":
  "Die Angabe enthält ein Zeichen, das hier nicht erlaubt ist. Tippen Sie sie neu ein."
"It must be at least %(limit)s.": "Der Wert muss mindestens %(limit)s sein."
"It can be at most %(limit)s.": "Der Wert darf höchstens %(limit)s sein."
"It must be more than %(limit)s.": "Der Wert muss größer als %(limit)s sein."
"It must be less than %(limit)s.": "Der Wert muss kleiner als %(limit)s sein."
"Give at least %(limit)s.": "Nennen Sie mindestens %(limit)s."
"Give at most %(limit)s.": "Nennen Sie höchstens %(limit)s."
"Give each only once.": "Jede Angabe darf nur einmal vorkommen."
"This is not written in the form that is asked for.": "Die Angabe hat nicht die verlangte Form."
"Choose one of the values on offer.": "Wählen Sie einen der angebotenen Werte."
"Type a whole number.": "Geben Sie eine ganze Zahl ein."
"Type a number, such as 12 or 2.5.": "Geben Sie eine Zahl wie 12 oder 2.5 ein, mit Punkt statt Komma."
"This is not valid JSON. Check its brackets, commas and quotes.":
  "Das ist kein gültiges JSON. Prüfen Sie Klammern, Kommas und Anführungszeichen."

# Acting on a request
"This request is not shared with you. If you have several accounts, sign in with the one that was written to.":
  "Auf diese Anfrage haben Sie keinen Zugriff. Falls Sie mehrere Konten haben, melden Sie sich mit dem an, das angeschrieben wurde."
"You are not allowed to do this with this request.": "Dazu sind Sie bei dieser Anfrage nicht berechtigt."
"This cannot be done now, as the request's status is “%(status)s”.":
  "Das geht jetzt nicht, da die Anfrage den Status „%(status)s“ hat."
"This request has expired.": "Diese Anfrage ist abgelaufen."
"This request is closed. Nothing is left to do.": "Diese Anfrage ist abgeschlossen. Es ist nichts mehr zu tun."
"This draft's deadline has passed. Please make a new request.":
  "Die Frist dieses Entwurfs ist verstrichen. Bitte stellen Sie eine neue Anfrage."
"This was changed meanwhile. Read it again, then save.":
  "Das wurde inzwischen geändert. Lesen Sie es noch einmal, und speichern Sie dann."
"This request has changed since you opened it, so nothing was done. Read it again, then answer. What you typed is kept.":
  "Diese Anfrage hat sich seit dem Öffnen geändert, daher wurde nichts ausgeführt. Lesen Sie sie noch einmal, und antworten Sie dann. Ihre Eingaben bleiben erhalten."
"The conversation is locked.": "Die Unterhaltung ist gesperrt."
"This has been done already.": "Das ist schon geschehen."
"A comment needs some text.": "Ein Kommentar braucht Text."
"A request may have at most %(limit)s reviewers.": "Eine Anfrage kann höchstens %(limit)s Gutachter:innen haben."
"Only its author can change a comment.": "Einen Kommentar kann nur ändern, wer ihn geschrieben hat."
"Only those who decide this request can do that.": "Das kann nur, wer über diese Anfrage entscheidet."
"Only a community's owners, managers and curators see its requests.":
  "Die Anfragen einer Community sehen nur ihre Eigentümer:innen, Manager:innen und Kurator:innen."
"This record is restricted.": "Der Zugriff auf diesen Eintrag ist beschränkt."
"The repository is not answering, so nothing has changed. Try again in a few minutes.":
  "Das Repositorium antwortet nicht, daher wurde nichts geändert. Versuchen Sie es in einigen Minuten noch einmal."

# Links and signing in
"This invitation has expired. Ask whoever invited you to send a new one.":
  "Diese Einladung ist abgelaufen. Bitten Sie die Person, die Sie eingeladen hat, um eine neue."
"This link has expired. Use the link in a newer mail.":
  "Dieser Link ist abgelaufen. Verwenden Sie den Link aus einer neueren E-Mail."
"This link does not work. Check that it was copied whole.":
  "Dieser Link funktioniert nicht. Prüfen Sie, ob er vollständig kopiert wurde."
"This sign-in link has been used, has expired or was not copied whole. Ask for a new one.":
  "Dieser Anmeldelink wurde schon verwendet, ist abgelaufen oder wurde nicht vollständig kopiert. Fordern Sie einen neuen an."
"Your link opens only the request that it was sent for.": "Ihr Link öffnet nur die Anfrage, für die er gesendet wurde."
"Someone else has already taken up this invitation.": "Diese Einladung hat schon jemand anderes eingelöst."
"This account is blocked.": "Dieses Konto ist gesperrt."
"This token does not work. It is mistyped, has expired or was revoked.":
  "Dieses Token funktioniert nicht. Es ist falsch eingegeben, abgelaufen oder widerrufen."
"Only a token with the scope admin signs in here.":
  "Hier ist die Anmeldung nur mit einem Token der Berechtigung „admin“ möglich."
"You have no account here yet. Make one in the repository, or ask the site's staff.":
  "Sie haben hier noch kein Konto. Legen Sie eines im Repositorium an, oder wenden Sie sich an das Team der Website."
"Confirm your email address with your identity provider, then start again.":
  "Bestätigen Sie Ihre E-Mail-Adresse bei Ihrem Anmeldedienst, und beginnen Sie dann von vorn."
"Single sign-on is not working just now. Try again in a few minutes.":
  "Single Sign-on funktioniert gerade nicht. Versuchen Sie es in einigen Minuten noch einmal."
"Single sign-on is not set up here.": "Single Sign-on ist hier nicht eingerichtet."
"Your identity provider did not sign you in: %(why)s.": "Ihr Anmeldedienst hat Sie nicht angemeldet: %(why)s."
"Your identity provider answered for another sign-in. Start again.":
  "Ihr Anmeldedienst hat auf eine andere Anmeldung geantwortet. Beginnen Sie von vorn."
"Your identity provider did not confirm the sign-in. Start again.":
  "Ihr Anmeldedienst hat die Anmeldung nicht bestätigt. Beginnen Sie von vorn."
"This sign-in took too long, or began in another browser. Start again.":
  "Diese Anmeldung hat zu lange gedauert oder in einem anderen Browser begonnen. Beginnen Sie von vorn."
"Only the demo's sample users can be picked, and only on the machine that runs it.":
  "Wählbar sind nur die Beispielpersonen der Demo, und nur auf dem Rechner, auf dem sie läuft."

# A chat's webhook
"Choose the service that this webhook belongs to.": "Wählen Sie den Dienst, zu dem dieser Webhook gehört."
"Paste the address of the incoming webhook that this service gave you.":
  "Fügen Sie die Adresse des eingehenden Webhooks ein, die Ihnen dieser Dienst genannt hat."
"Paste the whole address, beginning with https://.": "Fügen Sie die vollständige Adresse ein, beginnend mit https://."
"The URL may not hold a user name or password.": "Die Adresse darf weder Benutzernamen noch Passwort enthalten."
"This address is not a public one. The site's operator can allow it.":
  "Diese Adresse ist nicht öffentlich. Der Betrieb der Website kann sie freigeben."

# Sharing the work
"Please write what should change.": "Bitte schreiben Sie, was geändert werden soll."
"This cannot be done now, as it is the other side's turn.": "Das geht jetzt nicht, da die andere Seite am Zug ist."
"This request needs no approvals: one decider may accept it.":
  "Diese Anfrage braucht keine Zustimmungen: Eine zuständige Person kann sie annehmen."
"You cannot approve your own request.": "Ihrer eigenen Anfrage können Sie nicht zustimmen."
"You have approved this request already.": "Sie haben dieser Anfrage schon zugestimmt."
"This request needs %(limit)s approvals before it is accepted. With yours it would have %(n)s.":
  "Diese Anfrage braucht vor der Annahme %(limit)s Zustimmungen. Mit Ihrer hätte sie %(n)s."
"These checks must succeed before the request is accepted: %(checks)s.":
  "Vor der Annahme müssen diese Prüfungen bestanden sein: %(checks)s."
"This request needs %(n)s approvals, so it cannot go to one person.":
  "Diese Anfrage braucht %(n)s Zustimmungen und kann daher nicht an eine einzelne Person gehen."
"Someone else has this request already.": "Diese Anfrage hat schon jemand anderes übernommen."
"You cannot write internal notes on this request.": "Zu dieser Anfrage können Sie keine internen Notizen schreiben."
"Choose someone who may decide this request.": "Wählen Sie eine Person, die über diese Anfrage entscheiden darf."
"Select at least one request.": "Wählen Sie mindestens eine Anfrage aus."
"At most %(limit)s requests can be changed at once.": "Höchstens %(limit)s Anfragen lassen sich auf einmal ändern."
"Choose what to do with these requests.": "Wählen Sie, was mit diesen Anfragen geschehen soll."
"A request may have at most %(limit)s labels.": "Eine Anfrage kann höchstens %(limit)s Labels haben."
"A community keeps at most %(limit)s labels.": "Eine Community kann höchstens %(limit)s Labels haben."
"A community keeps at most %(limit)s labels. Use one of these, or remove one from its list.":
  "Eine Community kann höchstens %(limit)s Labels haben. Verwenden Sie ein vorhandenes, oder entfernen Sie eines aus der Liste."
"A community keeps at most %(limit)s saved replies.":
  "Eine Community kann höchstens %(limit)s gespeicherte Antworten haben."
"“%(name)s” is listed twice.": "„%(name)s“ steht doppelt in der Liste."
"Give it a name, on one line.": "Geben Sie einen einzeiligen Namen an."
"Only a community's owners and managers change how many approvals it needs.":
  "Die Zahl der nötigen Zustimmungen ändern nur die Eigentümer:innen und Manager:innen einer Community."
"Give a number from %(n)s to %(limit)s.": "Geben Sie eine Zahl von %(n)s bis %(limit)s an."
"Only %(n)s of the community's members may decide these, so none could be accepted.":
  "Nur %(n)s Mitglieder der Community dürfen darüber entscheiden, daher ließe sich keine Anfrage annehmen."
"The file is larger than the limit of %(limit)s MB.": "Die Datei ist größer als die erlaubten %(limit)s MB."
"This would take the request's files past their limit of %(limit)s MB. Delete some first.":
  "Damit wären die Dateien der Anfrage größer als die erlaubten %(limit)s MB. Löschen Sie zuerst einige."
"This would take the request past its limit of %(limit)s files. Delete some first.":
  "Damit hätte die Anfrage mehr als die erlaubten %(limit)s Dateien. Löschen Sie zuerst einige."

# Searching
"The search cannot read what follows “%(field)s:”. Write a date as 2027-04-03, and put other words in quotes.":
  "Die Suche versteht nicht, was auf „%(field)s:“ folgt. Schreiben Sie ein Datum als 2027-04-03, und setzen Sie andere Wörter in Anführungszeichen."
"It may have at most %(limit)s terms. Put a long text in quotes.":
  "Die Suche darf höchstens %(limit)s Begriffe haben. Setzen Sie einen langen Text in Anführungszeichen."
