# German for each text that a template passes to _(). "en" is the language's own code.
"Hello %(name)s,": "Guten Tag %(name)s,"
"Hello,": "Guten Tag,"
"This message was sent automatically by %(site)s.":
  "Diese Nachricht wurde automatisch von %(site)s gesendet."
"Notification preferences": "Benachrichtigungseinstellungen"
"Unsubscribe": "Abbestellen"
"en": "de"
"Changes requested: %(about)s":
  "Änderungen erbeten: %(about)s"
"%(actor)s asks for changes to “%(about)s”. The request now waits for %(creator)s to make them and to resubmit it.":
  "%(actor)s bittet um Änderungen an „%(about)s“. Die Anfrage wartet nun darauf, dass %(creator)s sie vornimmt und erneut einreicht."
"Resubmitted: %(about)s":
  "Erneut eingereicht: %(about)s"
"%(actor)s has resubmitted “%(about)s”, which is waiting for a decision again.":
  "%(actor)s hat „%(about)s“ erneut eingereicht. Die Anfrage wartet wieder auf eine Entscheidung."
"%(kind)s approved by %(actor)s: %(about)s":
  "%(kind)s von %(actor)s befürwortet: %(about)s"
"%(actor)s has approved “%(about)s”. That makes %(given)s of the %(required)s approvals that it needs.":
  "%(actor)s hat „%(about)s“ befürwortet. Damit liegen %(given)s von %(required)s nötigen Zustimmungen vor."
"%(actor)s has approved “%(about)s”. It has the approvals that it needs.":
  "%(actor)s hat „%(about)s“ befürwortet. Die nötigen Zustimmungen liegen vor."
"%(author)s has mentioned you in an internal note on the request “%(title)s”:":
  "%(author)s hat Sie in einer internen Notiz zur Anfrage „%(title)s“ erwähnt:"
"Assigned to you: %(about)s":
  "Ihnen zugewiesen: %(about)s"
"%(actor)s has assigned the request “%(title)s” to you.":
  "%(actor)s hat Ihnen die Anfrage „%(title)s“ zugewiesen."
"%(author)s mentioned you on “%(title)s”":
  "%(author)s hat Sie bei „%(title)s“ erwähnt"
"%(author)s has mentioned you in a comment on the request “%(title)s”:":
  "%(author)s hat Sie in einem Kommentar zur Anfrage „%(title)s“ erwähnt:"
"Reminder: %(kind)s awaiting your changes: %(about)s":
  "Erinnerung: %(kind)s wartet auf Ihre Änderungen: %(about)s"
"The request concerning “%(about)s” is still waiting for your changes. Resubmit it before it expires.":
  "Die Anfrage zu „%(about)s“ wartet noch auf Ihre Änderungen. Reichen Sie sie erneut ein, bevor sie abläuft."
"Someone": "Jemand"
"Submission": "Einreichung"
"Inclusion request": "Aufnahmeanfrage"
"Access request": "Zugriffsanfrage"
"Deletion request": "Löschantrag"
"File change request": "Antrag auf Dateiänderung"
"Storage request": "Speicherplatzantrag"
"Invitation": "Einladung"
"Membership request": "Beitrittsanfrage"
"Subcommunity request": "Subcommunity-Anfrage"
"Subcommunity invitation": "Subcommunity-Einladung"
"Account review": "Kontoprüfung"
"Ownership transfer": "Eigentumsübertragung"
"Record claim": "Anspruch auf Eintrag"
"Approval request": "Freigabeanfrage"
"Request": "Anfrage"
"Owner": "Eigentümer:in"
"Manager": "Manager:in"
"Curator": "Kurator:in"
"Reader": "Leser:in"
"View": "Ansehen"
"View, including drafts": "Ansehen, auch Entwürfe"
"Edit": "Bearbeiten"
"Manage": "Verwalten"
"Reference": "Vorgang"
"From": "Von"
"Email address": "E-Mail-Adresse"
"To": "An"
"Concerning": "Betrifft"
"Attachments": "Anhänge"
"Community": "Community"
"Deleted record": "Gelöschter Eintrag"
"Role": "Rolle"
"Permission": "Berechtigung"
"Reason": "Grund"
"Storage": "Speicherplatz"
"Expires": "Läuft ab"
"View the request": "Anfrage ansehen"
"%(creator)s has submitted the request “%(title)s”, which is waiting for a decision.":
  "%(creator)s hat die Anfrage „%(title)s“ gestellt. Sie wartet auf eine Entscheidung."
"Review the request": "Anfrage prüfen"
"%(kind)s accepted: %(about)s": "%(kind)s angenommen: %(about)s"
"%(actor)s has accepted the request “%(title)s”.":
  "%(actor)s hat die Anfrage „%(title)s“ angenommen."
"%(kind)s declined: %(about)s": "%(kind)s abgelehnt: %(about)s"
"%(actor)s has declined the request “%(title)s”.":
  "%(actor)s hat die Anfrage „%(title)s“ abgelehnt."
"%(kind)s cancelled: %(about)s": "%(kind)s zurückgezogen: %(about)s"
"The request concerning “%(about)s” was cancelled automatically, because one of its parties or its topic has been deleted.":
  "Die Anfrage zu „%(about)s“ wurde automatisch zurückgezogen, weil eine beteiligte Partei oder ihr Gegenstand gelöscht wurde."
"%(actor)s has cancelled the request concerning “%(about)s”. It no longer needs a decision.":
  "%(actor)s hat die Anfrage zu „%(about)s“ zurückgezogen. Eine Entscheidung ist nicht mehr nötig."
"%(kind)s expired: %(about)s": "%(kind)s abgelaufen: %(about)s"
"The request concerning “%(about)s” was not decided in time and has expired. If it still matters, a new one can be made.":
  "Über die Anfrage zu „%(about)s“ wurde nicht rechtzeitig entschieden; sie ist abgelaufen. Bei Bedarf kann sie neu gestellt werden."
"Reminder: %(kind)s awaiting a decision: %(about)s":
  "Erinnerung: %(kind)s noch offen: %(about)s"
"The request concerning “%(about)s” is still waiting for a decision.":
  "Die Anfrage zu „%(about)s“ wartet noch auf eine Entscheidung."
"%(kind)s updated: %(about)s": "%(kind)s aktualisiert: %(about)s"
"%(actor)s has taken the action “%(action)s” on the request “%(title)s”.":
  "%(actor)s hat bei der Anfrage „%(title)s“ die Aktion „%(action)s“ ausgeführt."
"New submission to %(receiver)s: %(topic)s": "Neue Einreichung bei %(receiver)s: %(topic)s"
"%(creator)s has submitted the record “%(topic)s” to the community %(receiver)s. It will be published once a curator accepts it.":
  "%(creator)s hat den Eintrag „%(topic)s“ bei der Community %(receiver)s eingereicht. Er wird veröffentlicht, sobald die Community ihn annimmt."
"Review the submission": "Einreichung prüfen"
"The community %(receiver)s has accepted the record “%(topic)s” for publication.":
  "Die Community %(receiver)s hat den Eintrag „%(topic)s“ zur Veröffentlichung angenommen."
"The community %(receiver)s has declined the record “%(topic)s”. It remains an unpublished draft.":
  "Die Community %(receiver)s hat den Eintrag „%(topic)s“ abgelehnt. Er bleibt ein unveröffentlichter Entwurf."
"Request to add a record to %(receiver)s: %(topic)s":
  "Aufnahmeanfrage an %(receiver)s: %(topic)s"
"%(creator)s asks to add the published record “%(topic)s” to the community %(receiver)s.":
  "%(creator)s möchte den veröffentlichten Eintrag „%(topic)s“ in die Community %(receiver)s aufnehmen lassen."
"The community %(receiver)s has agreed to include the record “%(topic)s”.":
  "Die Community %(receiver)s hat der Aufnahme des Eintrags „%(topic)s“ zugestimmt."
"The community %(receiver)s has declined to include the record “%(topic)s”. The record itself stays published.":
  "Die Community %(receiver)s hat die Aufnahme des Eintrags „%(topic)s“ abgelehnt. Der Eintrag selbst bleibt veröffentlicht."
"Access requested: %(topic)s": "Zugriff angefragt: %(topic)s"
"%(creator)s asks for access to the record “%(topic)s”.":
  "%(creator)s bittet um Zugriff auf den Eintrag „%(topic)s“."
"The request for access to the record “%(topic)s” has been accepted.":
  "Die Anfrage auf Zugriff auf den Eintrag „%(topic)s“ wurde angenommen."
"The request for access to the record “%(topic)s” has been declined.":
  "Die Anfrage auf Zugriff auf den Eintrag „%(topic)s“ wurde abgelehnt."
"%(guest)s, who has no account, asks for access to the record “%(topic)s”.":
  "%(guest)s bittet als Gast um Zugriff auf den Eintrag „%(topic)s“."
"Anyone who has this link can open the record, so please keep it to yourself.":
  "Wer diesen Link hat, kann den Eintrag öffnen. Bitte geben Sie ihn nicht weiter."
"Deletion requested: %(topic)s": "Löschung beantragt: %(topic)s"
"%(creator)s asks for the record “%(topic)s” to be deleted.":
  "%(creator)s beantragt die Löschung des Eintrags „%(topic)s“."
"The deletion of the record “%(topic)s” has been approved. A tombstone page takes its place.":
  "Die Löschung des Eintrags „%(topic)s“ wurde genehmigt. An seine Stelle tritt ein Löschvermerk."
"The request to delete the record “%(topic)s” has been declined. The record stays published.":
  "Der Antrag auf Löschung des Eintrags „%(topic)s“ wurde abgelehnt. Der Eintrag bleibt veröffentlicht."
"File changes requested: %(topic)s": "Dateiänderung beantragt: %(topic)s"
"%(creator)s asks for permission to change the files of the published record “%(topic)s”.":
  "%(creator)s möchte die Dateien des veröffentlichten Eintrags „%(topic)s“ ändern."
"The files of the record “%(topic)s” may now be changed. Edit the record, then publish it again.":
  "Die Dateien des Eintrags „%(topic)s“ dürfen jetzt geändert werden. Bearbeiten Sie den Eintrag und veröffentlichen Sie ihn erneut."
"The request to change the files of the record “%(topic)s” has been declined. Changed files can be published as a new version instead.":
  "Der Antrag, die Dateien des Eintrags „%(topic)s“ zu ändern, wurde abgelehnt. Geänderte Dateien lassen sich stattdessen als neue Version veröffentlichen."
"More storage requested: %(topic)s": "Mehr Speicherplatz beantragt: %(topic)s"
"%(creator)s asks for more storage for the record “%(topic)s”.":
  "%(creator)s beantragt mehr Speicherplatz für den Eintrag „%(topic)s“."
"More storage has been granted for the record “%(topic)s”.":
  "Für den Eintrag „%(topic)s“ wurde mehr Speicherplatz bewilligt."
"The request for more storage for the record “%(topic)s” has been declined. Its quota stays as it is.":
  "Der Antrag auf mehr Speicherplatz für den Eintrag „%(topic)s“ wurde abgelehnt. Das Kontingent bleibt unverändert."
"Invitation to join %(topic)s": "Einladung in die Community %(topic)s"
"You are invited to join the community %(topic)s.":
  "Sie sind eingeladen, der Community %(topic)s beizutreten."
"Answer the invitation": "Einladung beantworten"
"%(receiver)s has accepted the invitation to join the community %(topic)s.":
  "%(receiver)s hat die Einladung in die Community %(topic)s angenommen."
"%(receiver)s has declined the invitation to join the community %(topic)s.":
  "%(receiver)s hat die Einladung in die Community %(topic)s abgelehnt."
"The invitation for %(receiver)s to join the community %(topic)s has been withdrawn.":
  "Die Einladung an %(receiver)s, der Community %(topic)s beizutreten, wurde zurückgezogen."
"View the invitation": "Einladung ansehen"
"The invitation for %(receiver)s to join the community %(topic)s was not answered in time and has expired.":
  "Die Einladung an %(receiver)s, der Community %(topic)s beizutreten, wurde nicht rechtzeitig beantwortet und ist abgelaufen."
"Your invitation to join the community %(topic)s is still waiting for an answer.":
  "Ihre Einladung in die Community %(topic)s wartet noch auf eine Antwort."
"%(creator)s asks to join %(receiver)s": "%(creator)s möchte %(receiver)s beitreten"
"%(creator)s would like to become a member of the community %(receiver)s.":
  "%(creator)s möchte Mitglied der Community %(receiver)s werden."
"The community %(receiver)s has accepted %(creator)s as a member.":
  "Die Community %(receiver)s hat %(creator)s als Mitglied aufgenommen."
"The community %(receiver)s has declined the membership request from %(creator)s.":
  "Die Community %(receiver)s hat die Beitrittsanfrage von %(creator)s abgelehnt."
"The request from %(creator)s to join the community %(receiver)s has been withdrawn.":
  "Die Anfrage von %(creator)s, der Community %(receiver)s beizutreten, wurde zurückgezogen."
"The request from %(creator)s to join the community %(receiver)s was not decided in time and has expired.":
  "Über die Anfrage von %(creator)s, der Community %(receiver)s beizutreten, wurde nicht rechtzeitig entschieden; sie ist abgelaufen."
"%(creator)s is still waiting for a decision on joining the community %(receiver)s.":
  "%(creator)s wartet noch auf eine Entscheidung über den Beitritt zur Community %(receiver)s."
"%(topic)s asks to become a subcommunity of %(receiver)s":
  "%(topic)s möchte Subcommunity von %(receiver)s werden"
"The community %(topic)s asks to become a subcommunity of %(receiver)s. The owners and managers of %(receiver)s decide.":
  "Die Community %(topic)s möchte Subcommunity von %(receiver)s werden. Darüber entscheidet die Leitung von %(receiver)s."
"The community %(receiver)s has accepted %(topic)s as a subcommunity.":
  "Die Community %(receiver)s hat %(topic)s als Subcommunity aufgenommen."
"The community %(receiver)s has declined to take %(topic)s as a subcommunity.":
  "Die Community %(receiver)s hat es abgelehnt, %(topic)s als Subcommunity aufzunehmen."
"Invitation to become a subcommunity of %(creator)s":
  "Einladung, Subcommunity von %(creator)s zu werden"
"The community %(creator)s invites %(receiver)s to become one of its subcommunities.":
  "Die Community %(creator)s lädt %(receiver)s ein, eine ihrer Subcommunitys zu werden."
"The community %(receiver)s has accepted the invitation to become a subcommunity of %(creator)s.":
  "Die Community %(receiver)s hat die Einladung angenommen, Subcommunity von %(creator)s zu werden."
"The community %(receiver)s has declined the invitation to become a subcommunity of %(creator)s.":
  "Die Community %(receiver)s hat die Einladung abgelehnt, Subcommunity von %(creator)s zu werden."
"The invitation for %(receiver)s to become a subcommunity of %(creator)s has been withdrawn.":
  "Die Einladung an %(receiver)s, Subcommunity von %(creator)s zu werden, wurde zurückgezogen."
"The invitation for %(receiver)s to become a subcommunity of %(creator)s was not answered in time and has expired.":
  "Die Einladung an %(receiver)s, Subcommunity von %(creator)s zu werden, wurde nicht rechtzeitig beantwortet und ist abgelaufen."
"The invitation for %(receiver)s to become a subcommunity of %(creator)s is still waiting for an answer.":
  "Die Einladung an %(receiver)s, Subcommunity von %(creator)s zu werden, wartet noch auf eine Antwort."
"Account to review: %(topic)s": "Konto zu prüfen: %(topic)s"
"The account of %(topic)s needs a review. Accepting approves the account, and declining blocks it.":
  "Das Konto von %(topic)s muss geprüft werden. Annehmen gibt das Konto frei, Ablehnen sperrt es."
"Review the account": "Konto prüfen"
"%(actor)s has approved the account of %(topic)s.":
  "%(actor)s hat das Konto von %(topic)s freigegeben."
"%(actor)s has decided to block the account of %(topic)s.":
  "%(actor)s hat entschieden, das Konto von %(topic)s zu sperren."
"Account approved: %(topic)s": "Konto freigegeben: %(topic)s"
"Account blocked: %(topic)s": "Konto gesperrt: %(topic)s"
"Ownership offered: %(topic)s": "Eigentum angeboten: %(topic)s"
"%(creator)s would like to transfer the ownership of “%(topic)s” to %(receiver)s. Nothing changes until the transfer is accepted.":
  "%(creator)s möchte das Eigentum an „%(topic)s“ an %(receiver)s übertragen. Bis zur Annahme ändert sich nichts."
"%(receiver)s has agreed to take over the ownership of “%(topic)s”.":
  "%(receiver)s übernimmt das Eigentum an „%(topic)s“."
"%(receiver)s has declined to take over “%(topic)s”. Its ownership stays as it is.":
  "%(receiver)s hat die Übernahme von „%(topic)s“ abgelehnt. Am Eigentum ändert sich nichts."
"Record claimed: %(topic)s": "Eintrag beansprucht: %(topic)s"
"%(creator)s claims the record “%(topic)s” as their own.":
  "%(creator)s beansprucht den Eintrag „%(topic)s“ für sich."
"The claim by %(creator)s to the record “%(topic)s” has been accepted.":
  "Der Anspruch von %(creator)s auf den Eintrag „%(topic)s“ wurde anerkannt."
"The claim by %(creator)s to the record “%(topic)s” has been declined.":
  "Der Anspruch von %(creator)s auf den Eintrag „%(topic)s“ wurde abgelehnt."
"Your access request was sent: %(topic)s": "Ihre Zugriffsanfrage wurde gesendet: %(topic)s"
"Your request for access to the record “%(topic)s” has been passed on to those who decide. You will get another message when they have answered.":
  "Ihre Anfrage auf Zugriff auf den Eintrag „%(topic)s“ wurde an die Zuständigen weitergeleitet. Sie erhalten eine weitere Nachricht, sobald eine Antwort vorliegt."
"Untitled": "Ohne Titel"
"Confirm your address to request access: %(title)s":
  "Bestätigen Sie Ihre Adresse für die Zugriffsanfrage: %(title)s"
"Confirm your email address": "Bestätigen Sie Ihre E-Mail-Adresse"
"You asked for access to the record “%(title)s”. Your request will be passed on once you confirm that this address is yours.":
  "Sie haben um Zugriff auf den Eintrag „%(title)s“ gebeten. Ihre Anfrage wird weitergeleitet, sobald Sie diese Adresse bestätigen."
"Confirm my address": "Adresse bestätigen"
"If you did not ask for this, you can ignore this message.":
  "Falls Sie dies nicht angefordert haben, können Sie diese Nachricht ignorieren."
"New comment on “%(title)s”": "Neuer Kommentar zu „%(title)s“"
"%(author)s has commented on the request “%(title)s”:":
  "%(author)s hat die Anfrage „%(title)s“ kommentiert:"
"View the conversation": "Unterhaltung ansehen"
"Internal note on “%(title)s”": "Interne Notiz zu „%(title)s“"
"%(author)s has written an internal note on the request “%(title)s”:":
  "%(author)s hat eine interne Notiz zur Anfrage „%(title)s“ geschrieben:"
"Only the receiving side and its reviewers see this note and the replies to it. Whoever made the request does not.":
  "Nur die empfangende Seite und ihre Begutachtenden sehen diese Notiz und die Antworten darauf. Wer die Anfrage gestellt hat, sieht sie nicht."
"New reply on “%(title)s”": "Neue Antwort zu „%(title)s“"
"%(author)s has replied to a comment on the request “%(title)s”:":
  "%(author)s hat auf einen Kommentar zur Anfrage „%(title)s“ geantwortet:"
"Review requested: %(title)s": "Bitte um Begutachtung: %(title)s"
"%(actor)s asks you to review the request “%(title)s”.":
  "%(actor)s bittet Sie, die Anfrage „%(title)s“ zu begutachten."
"Shared with you: %(title)s": "Für Sie freigegeben: %(title)s"
"You have been given access to the record “%(title)s”.":
  "Sie haben Zugriff auf den Eintrag „%(title)s“ erhalten."
"Open the record": "Eintrag öffnen"
"Repository": "Repository"
"Release": "Release"
"Provider": "Anbieter"
"Warnings": "Warnungen"
"Open the draft": "Entwurf öffnen"
"Release archived: %(release)s": "Release archiviert: %(release)s"
"The release %(release)s has been archived and published.":
  "Das Release %(release)s wurde archiviert und veröffentlicht."
"Release not archived: %(release)s": "Release nicht archiviert: %(release)s"
"The release %(release)s could not be archived.":
  "Das Release %(release)s konnte nicht archiviert werden."
"Choose a community for %(release)s": "Wählen Sie eine Community für %(release)s"
"The release %(release)s has been saved as a draft. To publish it, choose a community and submit the draft there.":
  "Das Release %(release)s wurde als Entwurf gespeichert. Wählen Sie zur Veröffentlichung eine Community und reichen Sie den Entwurf dort ein."
"Release submitted for review: %(release)s": "Release zur Prüfung eingereicht: %(release)s"
"The release %(release)s has been submitted to the community %(community)s. It will be published once a curator accepts it.":
  "Das Release %(release)s wurde bei der Community %(community)s eingereicht. Es wird veröffentlicht, sobald die Community es annimmt."
"The release %(release)s has been submitted for review. It will be published once a curator accepts it.":
  "Das Release %(release)s wurde zur Prüfung eingereicht. Es wird veröffentlicht, sobald die Community es annimmt."
"1 notification": "1 Benachrichtigung"
"%(total)s notifications": "%(total)s Benachrichtigungen"
"Your weekly digest: %(count)s": "Ihre Wochenübersicht: %(count)s"
"Your daily digest: %(count)s": "Ihre Tagesübersicht: %(count)s"
"Here is what has happened on %(site)s since your last digest.":
  "Das ist seit Ihrer letzten Übersicht auf %(site)s geschehen."
"Not listed here: %(more)s more.": "Hier nicht aufgeführt: %(more)s weitere."
"Sign in to %(site)s": "Bei %(site)s anmelden"
"Use this link to sign in. It works once, and for 15 minutes.":
  "Mit diesem Link melden Sie sich an. Er gilt einmal und für 15 Minuten."
"Sign in": "Anmelden"
"Subscription": "Abonnement"
"Replica": "Replikat"
"Cause": "Ursache"
"The server could not be reached": "Der Server war nicht erreichbar"
"The server did not answer in time": "Der Server hat nicht rechtzeitig geantwortet"
"No secure connection could be made": "Es kam keine sichere Verbindung zustande"
"The server refused the credentials": "Der Server hat die Zugangsdaten abgelehnt"
"The server answered with an error": "Der Server hat mit einem Fehler geantwortet"
"The address is wrong or no longer exists": "Die Adresse ist falsch oder existiert nicht mehr"
"The address is not a public one": "Die Adresse ist nicht öffentlich"
"Notifications no longer reach %(service)s": "Benachrichtigungen erreichen %(service)s nicht mehr"
"%(service)s has refused the incoming webhook for good. It may have been removed, or its channel archived. Set a new one to get notifications there again.":
  "%(service)s hat den eingehenden Webhook endgültig abgelehnt. Er wurde vielleicht entfernt, oder sein Kanal archiviert. Richten Sie einen neuen ein, um dort wieder Benachrichtigungen zu erhalten."
"Channel": "Kanal"
"Answer": "Antwort"
"Webhook deliveries to %(host)s are failing": "Webhook-Zustellungen an %(host)s schlagen fehl"
"Events for your subscription cannot be delivered to %(host)s. They are being retried for now; please check the endpoint.":
  "Ereignisse für Ihr Abonnement können nicht an %(host)s zugestellt werden. Vorerst wird es weiter versucht; bitte prüfen Sie den Endpunkt."
"Your webhook subscription for %(host)s has been disabled":
  "Ihr Webhook-Abonnement für %(host)s wurde deaktiviert"
"Your subscription has been disabled, because events could not be delivered to %(host)s. Nothing more will be sent until you repair the endpoint and enable the subscription again.":
  "Ihr Abonnement wurde deaktiviert, weil Ereignisse nicht an %(host)s zugestellt werden konnten. Es wird nichts mehr gesendet, bis Sie den Endpunkt reparieren und das Abonnement wieder aktivieren."
"A review service": "Ein Begutachtungsdienst"
"New endorsement: %(title)s": "Neue Empfehlung: %(title)s"
"%(actor)s has endorsed the record “%(title)s”.":
  "%(actor)s hat den Eintrag „%(title)s“ empfohlen."
"New review: %(title)s": "Neues Gutachten: %(title)s"
"%(actor)s has published a review of the record “%(title)s”.":
  "%(actor)s hat ein Gutachten zum Eintrag „%(title)s“ veröffentlicht."
"New related resource: %(title)s": "Neue verknüpfte Ressource: %(title)s"
"%(actor)s has linked another resource to the record “%(title)s”.":
  "%(actor)s hat eine weitere Ressource mit dem Eintrag „%(title)s“ verknüpft."
"New result: %(title)s": "Neues Ergebnis: %(title)s"
"%(actor)s has announced a result for the record “%(title)s”.":
  "%(actor)s hat ein Ergebnis zum Eintrag „%(title)s“ gemeldet."
"Request provisionally accepted: %(title)s": "Anfrage vorläufig angenommen: %(title)s"
"%(actor)s has provisionally accepted the request concerning the record “%(title)s”. A final answer will follow.":
  "%(actor)s hat die Anfrage zum Eintrag „%(title)s“ vorläufig angenommen. Eine endgültige Antwort folgt."
"Request provisionally declined: %(title)s": "Anfrage vorläufig abgelehnt: %(title)s"
"%(actor)s has declined the request concerning the record “%(title)s” for now, and may reconsider after a revision.":
  "%(actor)s hat die Anfrage zum Eintrag „%(title)s“ vorerst abgelehnt und prüft sie nach einer Überarbeitung möglicherweise erneut."
"Request accepted: %(title)s": "Anfrage angenommen: %(title)s"
"%(actor)s has accepted the request concerning the record “%(title)s”.":
  "%(actor)s hat die Anfrage zum Eintrag „%(title)s“ angenommen."
"Request declined: %(title)s": "Anfrage abgelehnt: %(title)s"
"%(actor)s has declined the request concerning the record “%(title)s”.":
  "%(actor)s hat die Anfrage zum Eintrag „%(title)s“ abgelehnt."
"Earlier message withdrawn: %(title)s": "Frühere Mitteilung zurückgezogen: %(title)s"
"%(actor)s has withdrawn an earlier message about the record “%(title)s”.":
  "%(actor)s hat eine frühere Mitteilung zum Eintrag „%(title)s“ zurückgezogen."
"Request could not be processed: %(title)s": "Anfrage konnte nicht verarbeitet werden: %(title)s"
"%(actor)s could not process the request concerning the record “%(title)s”.":
  "%(actor)s konnte die Anfrage zum Eintrag „%(title)s“ nicht verarbeiten."
"Request may not have arrived: %(title)s": "Anfrage möglicherweise nicht angekommen: %(title)s"
"%(actor)s has not confirmed receiving the request concerning the record “%(title)s”, and it will not be sent again. You can cancel it and ask anew.":
  "%(actor)s hat den Eingang der Anfrage zum Eintrag „%(title)s“ nicht bestätigt, und sie wird nicht erneut gesendet. Sie können sie zurückziehen und neu stellen."
"News about “%(title)s”": "Neues zu „%(title)s“"
"%(actor)s has sent an update on the record “%(title)s”.":
  "%(actor)s hat Neues zum Eintrag „%(title)s“ gemeldet."
"View the result": "Ergebnis ansehen"
"Journal": "Zeitschrift"
"Authors": "Autor:innen"
"DOI": "DOI"
"View the submission": "Einreichung ansehen"
"Please approve the submission: %(title)s": "Bitte geben Sie die Einreichung frei: %(title)s"
"%(actor)s has prepared the submission of “%(title)s” on your behalf. Please check it, then approve it or ask for changes. Nothing is submitted without your approval.":
  "%(actor)s hat die Einreichung von „%(title)s“ für Sie vorbereitet. Bitte prüfen Sie sie und geben Sie sie frei oder bitten Sie um Änderungen. Ohne Ihre Freigabe wird nichts eingereicht."
"%(actor)s has prepared the submission of “%(title)s” on your behalf. You have no account on %(site)s yet: sign in through this invitation to check the submission, then approve it or ask for changes.":
  "%(actor)s hat die Einreichung von „%(title)s“ für Sie vorbereitet. Sie haben noch kein Konto bei %(site)s: Melden Sie sich über diese Einladung an, um die Einreichung zu prüfen und sie freizugeben oder um Änderungen zu bitten."
"Sign in and review": "Anmelden und prüfen"
"This invitation is for you alone. Whoever uses it becomes the submitter, so please do not forward it.":
  "Diese Einladung gilt nur für Sie. Wer sie nutzt, wird zur einreichenden Person. Bitte leiten Sie sie nicht weiter."
"Changes requested: %(title)s": "Änderungen erbeten: %(title)s"
"The submitter": "Die einreichende Person"
"%(actor)s asks for changes to the submission of “%(title)s”. Once they are made, please send it for approval again.":
  "%(actor)s bittet um Änderungen an der Einreichung von „%(title)s“. Bitte legen Sie sie danach erneut zur Freigabe vor."
"Edit the submission": "Einreichung bearbeiten"
"Approved and submitted: %(title)s": "Freigegeben und eingereicht: %(title)s"
"%(actor)s has approved and submitted “%(title)s”. There is nothing more for you to do.":
  "%(actor)s hat „%(title)s“ freigegeben und eingereicht. Sie müssen nichts weiter tun."
"Submission cancelled: %(title)s": "Einreichung abgebrochen: %(title)s"
"%(actor)s has cancelled the submission of “%(title)s”. It will not be submitted.":
  "%(actor)s hat die Einreichung von „%(title)s“ abgebrochen. Es wird nichts eingereicht."
"The submission of “%(title)s” has been cancelled. It will not be submitted.":
  "Die Einreichung von „%(title)s“ wurde abgebrochen. Es wird nichts eingereicht."
"Your reply was added without its attachments": "Ihre Antwort wurde ohne Anhänge übernommen"
"Your reply was not added to the conversation": "Ihre Antwort wurde nicht in die Unterhaltung übernommen"
"A reply to a message that was sent to you came from another address. Only replies from the address that the message was sent to become comments.":
  "Eine Antwort auf eine Nachricht an Sie kam von einer anderen Adresse. Nur Antworten von der Adresse, an die die Nachricht ging, werden zu Kommentaren."
"Your reply failed the DMARC check of its sender, so it could have come from someone else.":
  "Ihre Antwort hat die DMARC-Prüfung des Absenders nicht bestanden und könnte daher von jemand anderem stammen."
"The request that you replied to has been deleted.": "Die Anfrage, auf die Sie geantwortet haben, wurde gelöscht."
"You no longer have access to the request that you replied to.": "Sie haben keinen Zugriff mehr auf die Anfrage, auf die Sie geantwortet haben."
"The conversation is locked, so nobody can add comments.": "Die Unterhaltung ist gesperrt, daher sind keine Kommentare möglich."
"Your reply was empty apart from quoted text and a signature. Write your text above the quoted message. Attachments are not kept.":
  "Ihre Antwort war bis auf zitierten Text und eine Signatur leer. Schreiben Sie Ihren Text über die zitierte Nachricht. Anhänge werden nicht gespeichert."
"Your reply is too long for a comment.": "Ihre Antwort ist zu lang für einen Kommentar."
"The text of your reply could not be read. Send it again in the encoding UTF-8.":
  "Der Text Ihrer Antwort war nicht lesbar. Senden Sie ihn erneut in der Kodierung UTF-8."
"So many replies to this request came from you that they may be automatic. Please write your comment on the request’s page.":
  "Von Ihnen kamen so viele Antworten auf diese Anfrage, dass sie automatisch erzeugt sein könnten. Bitte schreiben Sie Ihren Kommentar auf der Seite der Anfrage."
"The text of your reply is now a comment, but attachments are not kept. Share a link to the files instead.":
  "Der Text Ihrer Antwort ist jetzt ein Kommentar, Anhänge werden aber nicht gespeichert. Teilen Sie stattdessen einen Link zu den Dateien."
"Received": "Eingegangen"
"If this happens again within a week, you may get no further message.":
  "Geschieht dies innerhalb einer Woche erneut, erhalten Sie möglicherweise keine weitere Nachricht."
