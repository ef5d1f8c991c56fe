"""What trackers call their columns, statuses, types and resolutions.

Jira writes all of these in its user's language. Every name here is folded: it has no capitals,
spaces or punctuation.
"""

from srgm_stream.formats.fields.words import fold

# Stores of format 1 hold the keys of these columns alone. They name all other bugs by their dates.
FIRST_KNOWN_KEYS = (
    "issuekey vorgangsschlüssel clédeticket clavedeincidencia bugid key workitemkey "
    "issueid vorgangsid workitemid issuenumber number id"
)

# Where an export has several columns for a word, the first listed is read. Add new names at the
# end, since reading another key column would make stored bugs count again.
HEADERS = {
    word: names.split()
    for word, names in {
        "key": f"{FIRST_KNOWN_KEYS} # chavedaitem chavedoitem chavedoproblema chavedapendência "
        "cléduticket clédedemande cléélémentdetravail clavedelaincidencia clavedeactividad "
        "chiaveticket issuesleutel kluczzgłoszenia ключпроблемы ключзадачи ключзапроса 課題キー "
        "问题关键字 事务密钥 이슈키 schlüssel clé clave chave chiave sleutel klucz ключ キー",
        "identity": "issueid workitemid bugid vorgangsid iddeticket idduticket iddelaincidencia "
        "iddeincidencia iddaitem iddoitem idticket idzgłoszenia идентификаторпроблемы "
        "идентификаторзадачи 課題id 问题id 事务id 이슈id",
        "created": "created creationts opendate opened createdat creationtime creationdate "
        "createddate datecreated createdon createdatutc createdtime dateopened openeddate reported "
        "reporteddate datereported reportedon submitted datesubmitted submittedat loggeddate "
        "erstellt création créé creada creado criado creato aangemaakt создано 创建日期 作成日 "
        "creati utworzono utworzone датасоздания 已创建 생성일 만듦 angelegt",
        "resolved": "resolved resolutiondate resolveddate resolvedat cflastresolved lastresolved "
        "lastclosed cflastclosed closedat closeddate closedatutc closed dateclosed dateresolved "
        "erledigt résolu resuelta resuelto resolvido risolto risolti opgelost rozwiązano "
        "датарешения 解決日 已解决 解决日期 closedon completedat completeddate",
        "updated": "updated changeddate changed deltats lastchangetime lastchanged updatedat "
        "updatedatutc aktualisiert miseàjour actualizada actualizado atualizado atualizadoa "
        "aggiornato bijgewerkt zaktualizowano обновлено обновлен 更新日 已更新 updatedon",
        "resolution": "resolution statereason lösung résolution resolución resolução risoluzione "
        "oplossing rozwiązanie решение резолюция 解決状況 解决结果 해결책 "
        "resolvedreason closedreason closereason",
        # Azure DevOps says here why an item is in its state, if there is no Resolved Reason.
        "reason": "reason",
        "repository": "repository repo url htmlurl weburl link",
        "status": "status bugstatus state état estado statut stato статус ステータス 状态 상태",
        "category": "statuscategory statuskategorie catégoriedétat categoríadeestado "
        "categoriadostatus categoriadestatus категориястатуса ステータスカテゴリ 状态类别",
        "type": "issuetype worktype workitemtype bugtype vorgangstyp typedeticket "
        "tipodeincidencia type tracker typededemande tipodeactividad tipodeitem tipodoitem "
        "tipodeproblema tipodependência tipoticket tipoditicket typzgłoszenia типзадачи "
        "типпроблемы типзапроса 課題タイプ 问题类型 事务类型 이슈유형",
        "severity": "severity bugseverity customfieldseverity sev",
        "priority": "priority pri priorität priorité prioridad prioridade priorità prioriteit "
        "priorytet приоритет 優先度 优先级 우선순위",
        "title": "summary title subject shortdesc zusammenfassung résumé resumen resumo riepilogo "
        "samenvatting podsumowanie тема 要約 概要 摘要 요약",
        "component": "components component componentname komponenten komponente composants "
        "componentes componenti componenten komponenty компоненты コンポーネント 模块 组件 "
        "구성요소 areapath",
        "version": "affectsversions affectsversion affectedversions affectedversion "
        "betrifftversionen affectelalesversions versionsaffectées versionesafectadas "
        "versõesafetadas versioniinteressate затронутыеверсии 影響バージョン 影响版本 "
        "foundin foundinversion version versions milestone",
    }.items()
}

_TRANSLATIONS = {
    "bug": "fehler bogue anomalie error erro errore błąd ошибка баг バグ 不具合 故障 버그",
    "defect": "defekt défaut defecto defeito difetto дефект 缺陷 결함",
    "duplicate": "duplikat doublon dupliqué duplicado duplicada duplicato duplicaat дубликат 重複 "
    "重复 중복",
    "invalid": "ungültig invalide inválido inválida nonvalido ongeldig 無効 无效",
    "cannotreproduce": "nichtreproduzierbar kannnichtreproduziertwerden impossibleàreproduire "
    "nonreproductible nosepuedereproducir noreproducible nãoépossívelreproduzir "
    "nãopodeserreproduzido nãoreproduzível impossibileriprodurre nonriproducibile "
    "kannietreproduceren nietreproduceerbaar niemożnaodtworzyć невоспроизводится "
    "неудаетсявоспроизвести 再現不可 再現しない 无法再次复现 无法重现 재현불가",
    "incomplete": "unvollständig incomplet incompleta incompleto onvolledig 不完全",
    "rejected": "abgelehnt abgewiesen rejeté rechazada rechazado rejeitado rifiutato afgewezen "
    "odrzucone отклонено отклонен 却下",
    "unresolved": "nichterledigt ungelöst nonrésolu sinresolver nãoresolvido nãoresolvidoa "
    "nonrisolto nonrisolti onopgelost nierozwiązane нерешен нерешено нетрешения 未解決 未解决 "
    "미해결",
    "done": "fertig erledigt terminé terminée terminéee hecho listo finalizada finalizado "
    "concluído concluída itensconcluídos feito pronto fatto completato completata gereed klaar "
    "gotowe готово выполнено 完了 完成 已完成 완료",
    "fixed": "behoben corrigé corregido solucionado corrigido corretto исправлено 修正済み 已修复",
    "resolved": "gelöst résolu résolue resuelta resuelto resolvido risolto risolta opgelost "
    "rozwiązane решен решено решена 解決済み 已解决 해결됨",
    "closed": "geschlossen fermé fermée cerrada cerrado fechado fechada chiuso chiusa gesloten "
    "zamknięte закрыт закрыта закрыто クローズ 关闭 已关闭 닫힘",
    "canceled": "cancelled abgebrochen storniert annulé annulée cancelada cancelado annullato "
    "geannuleerd anulowane отменено отменен キャンセル 已取消",
    "open": "offen neu ouvert ouverte nouveau abierta abierto nueva aberto aberta novo aperto "
    "aperta nieuw otwarte открыт открыта новая オープン 开放 打开 열림",
    "reopened": "erneutgeöffnet wiedereröffnet rouvert réouvert réouverte reabierta reabierto "
    "reaberto reaberta riaperto heropend переоткрыт 再オープン 重新打开",
    "todo": "zuerledigen aufgaben àfaire porhacer tareasporhacer afazer tarefaspendentes "
    "itenspendentes dacompletare tedoen dozrobienia сделать квыполнению 待办",
    "inprogress": "inarbeit inbearbeitung encours encurso enprogreso emandamento emprogresso "
    "incorso inuitvoering wtoku вработе 進行中 处理中 正在进行 진행중",
}
_ENGLISH = {name: word for word, names in _TRANSLATIONS.items() for name in names.split()}


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Work on a bug in one of these statuses has ended, with or without a fix.
CLOSED = _names(
    "closed resolved done verified fixed released completed complete shipped canceled removed "
    "deleted archived abandoned obsolete declined discarded dropped withdrawn wontfix wontdo "
    "willnotfix willnotdo notplanned rejected duplicate invalid notabug cannotreproduce "
    "worksforme bydesign asdesigned"
)
OPEN = _names(
    "open opened reopened reopen new todo inprogress backlog triage needstriage unconfirmed "
    "confirmed assigned acknowledged active approved committed proposed doing started unstarted "
    "notstarted planned selectedfordevelopment indevelopment inreview codereview review "
    "underreview patchavailable testing intesting intest inqa qa readyforqa readyfortest "
    "feedback needinfo needsinfo blocked onhold waiting pending investigating indeterminate"
)
# Resolutions that end the work on a bug, and some that say that it goes on.
ENDINGS = CLOSED | _names(
    "implemented delivered later workaround incomplete moved notaproblem notanissue autoclosed "
    "informationprovided unabletoreproduce notreproducible nochangerequired notfixable answered "
    "worksasdesigned worksasintended outofdate"
)
NOT_FIXED = _names("notfixed notfixedyet notyetfixed unfixed notresolved notdone notset tbd")
NO_VALUE = frozenset(("", "unresolved", "none", "null", "nan", "na", "reopened"))


def english(value: str) -> str:
    """A status, type or resolution, folded, and in English if its translation is known.

    >>> english("Nicht reproduzierbar"), english("Won't Fix")
    ('cannotreproduce', 'wontfix')
    """
    folded = fold(value)
    return _ENGLISH.get(folded, folded)
