//! What the words of a label say of its line. They only confirm what the sums show, or name what those cannot.

use crate::Role;
use crate::label::normalised;

/// Each role with its words, and its codes in the SNA, the OECD and the US BEA. The first role that fits counts.
/// The codes count only where the words say nothing, since offices reuse them.
const ROLES: [(Role, &str, &str); 12] = [
    (Role::Taxes, TAXES, "txs|txsp|d21*|d29*|d31|d39|v002*"),
    (Role::Imports, IMPORTS, "imp|impo|p7|f050*"),
    (Role::Exports, EXPORTS, "exp|expo|p6|f040*|cons nonres"),
    (Role::Income, INCOME, "d1|d11|d12|coe|labr|v001*"),
    (Role::Employment, EMPLOYMENT, "emp|empn"),
    (Role::Surplus, SURPLUS, "b2*|b3*|k1|p51c|gos|v003*"),
    (Role::ValueAdded, VALUE_ADDED, "b1g|valu|va|t006"),
    (Role::Output, OUTPUT, "p1|t007|t008"),
    (Role::Investment, INVESTMENT, "gfcf|invnt|p5*|f02*|f03*"),
    (Role::Government, GOVERNMENT, "ggfc|p3 s13|f06*|f07*|f10*"),
    (Role::Households, HOUSEHOLDS, "hfce|p3 s14|p3 s15|f010*"),
    (Role::FinalUse, FINAL_USE, "fd|dpabr|p3|tfu|tfinu"),
];

// Phrases between bars, in lower case and without accents; `*` is any ending.
const TAXES: &str = "tax|taxes|taxe|subsid*|duties|tariff*|vat|tva|excise*|mehrwertsteuer*|umsatzsteuer*|imposta|\
    steuer*|gutersteuer*|produktionsabgaben|subvention*|impuesto*|derechos|imposto*|icms|ipi|impot*|imposte|belasting*|\
    dane|dotace|税|補助金|补贴";
const IMPORTS: &str = "import*|einfuhr*|invoer|dovoz*|輸入|移入|进口";
const EXPORTS: &str = "export*|nonresident*|ausfuhr*|uitvoer|vyvoz*|esportazion*|ventas al exterior|輸出|移出|出口";
const INCOME: &str = "compensation|wages|salaries|social contribution*|social security|labour income|labor income|\
    labour cost*|labor cost*|arbeitnehmerentgelt*|lohne|remunera*|salario*|sueldos|cotizaciones|contribuic*|salaire*|\
    cotisations|redditi da lavoro|retribuzion*|beloning|lonen|mzdy|prispevky|nahrady|雇用者所得|賃金|劳动者报酬";
const EMPLOYMENT: &str = "employment|employed|employees|jobs|fte|persons|workers|occupations|erwerbstatig*|\
    beschaftigte*|empleo*|ocupa*|puestos|emprego*|emploi*|occupati|banen|zamestna*|従業者|就業者|就业";
const SURPLUS: &str = "surplus|profit*|nonlabour|nonlabor|nonwage|fixed capital consumption|consumption of fixed|\
    depreciation|mixed income|abschreibung*|betriebsuberschuss|nettobetriebs*|bruttobetriebs*|excedent*|renta mixta|\
    ingreso mixto|rendimento misto|revenu mixte|consumo de capital|consommation de capital|risultato di gestione|\
    ammortamenti|exploitatieoverschot|prebytek|smiseny|spotreba fixniho|営業余剰|資本減耗|营业盈余|折旧";
const VALUE_ADDED: &str = "value added|gva|factor of production|factors of production|bruttowertschopfung|\
    wertschopfung|valor agregado|valor anadido|valor adicionado|valor acrescentado|valeur ajoutee|valore aggiunto|\
    toegevoegde waarde|pridana hodnota|付加価値|增加值";
const OUTPUT: &str = "output|production|total outlay*|total input*|produktionswert|produccion|producao|produzione|\
    productie|produkce|生産額|总产出|总投入";
const INVESTMENT: &str = "capital formation|investment*|inventor*|stocks|valuables|investi*|anlageinvest*|\
    bruttoanlage*|vorrat*|formacion|inversion*|existencias|formacao|estoque*|formation brute|fbcf|fbkf|scorte|\
    voorraden|tvorba|zasob|資本形成|在庫|资本形成|存货";
const GOVERNMENT: &str = "government|public consumption|staat*|gobierno|administraciones|consumo publico|governo|\
    administrations|overheid|vladnich|政府";
const HOUSEHOLDS: &str = "household*|npish*|personal consumption|private consumption|labour|labor|haushalt*|hogares|\
    consumo privado|familias|menages|famiglie|huishoudens|domacnosti|民間消費|居民";
const FINAL_USE: &str = "final*|consumption|demand*|endnachfrage|konsum*|consumo|consommation|konecn*|最終需要|\
    最终使用";
pub(super) const TOTAL: &str =
    "total*|subtotal*|sum|not selected|insgesamt|summe|zusammen|gesamt*|totaal|ensemble|osszesen|celkem|合計|合计";
pub(super) const INTERMEDIATE: &str = "interm*|vorleistung*|mezispotreba|p2|p2pp|ttl int|中間|内生|中间";
/// With a word for a total, these name no sector.
pub(super) const GENERAL: &str = "of|at|all|not|selected|gross|grand|basic|prices|domestic|inter*|use|uses|input*|\
                                  supply|sales|purchases|sectors|industries|products|cpa";
/// Taxes that are no part of value added at basic prices.
pub(super) const ON_PRODUCTS: &str = "products|product|import*|duties|tariff*|vat|sales|final|interm*|guter*|\
    value added tax*|tax on value added|tva|sur la valeur|al valor|sobre el valor|sobre o valor|sul valore|excise*|\
    mehrwertsteuer*|umsatzsteuer*|goods and services|消費税|增值税|\
    productos|derechos|produtos|icms|ipi|produits|prodotti|producten|vyrobk*|d21*|d31|txs|txsp|関税|关税";
/// Prices that include trade and transport margins, and taxes on products.
pub(super) const PURCHASERS_PRICES: &str = "purchaser*|anschaffungspreis*|precios de comprador|precios de adquisicion|\
    precos de consumidor|prix d acquisition|prezzi d acquisto|aankoopprijzen|kupnich|購入者価格|购买者价格";
/// What is left when the named parts are taken away.
pub(super) const REST: &str = "other|others|rest|remaining|net|factor cost|sonstige*|netto*|otro*|outro*|neto|autre*";
/// Columns of final consumption that mention households, but are not theirs.
pub(super) const INSTITUTIONS: &str = "serving households|non profit*|nonprofit*|p3 s15";
/// Figures that are not money.
pub(super) const COUNTED: &str = "persons|people|earners|jobs|fte|number|hours|rate|per|average|share";
/// Figures that have been divided by something already.
pub(super) const RATIO: &str = "coefficient*|coeficiente*|koeffizient*|ratio|rate|share|percent*|multiplier*|intensity|\
    growth|index|per million|per unit|per thousand|per billion|per 1*|per m|per output|per euro|per dollar|係数|系数";
/// What follows these words is no part of the line.
const EXCLUDING: &str = "excluding|excl|except|other than|net of|without|ohne|excepto|exceto|hors|sauf";
/// Nor is what follows these, unless the label says nothing else, as in "Less: imports".
const LESS: &str = "less|minus|menos|moins|abzuglich";

/// A label's texts in the spelling of the vocabulary: in lower case, and without accents or punctuation.
pub(super) struct NormalisedText(String);

impl NormalisedText {
    pub fn of(texts: &[String]) -> Self {
        let bare = |c: char| {
            let mut base = None;
            unicode_normalization::char::decompose_canonical(c, |part| base = base.or(Some(part)));
            base.filter(char::is_ascii).unwrap_or(c)
        };
        let spelt = |text: &String| {
            // The SNA writes `P.6` for `P6`.
            let is_code =
                text.as_bytes().get(1) == Some(&b'.') && text.as_bytes().get(2).is_some_and(u8::is_ascii_digit);
            format!(" {} |", if is_code { normalised(&text.replace('.', "")) } else { normalised(text) })
        };
        Self(texts.iter().map(spelt).collect::<String>().replace(" non ", " non").chars().map(bare).collect())
    }

    /// Each text up to the first of these phrases.
    fn before(&self, phrases: &str) -> Self {
        let start = |text: &str| {
            let end = phrases.split('|').filter_map(|phrase| text.find(&format!(" {phrase} "))).min();
            end.map_or_else(|| text.to_owned(), |end| format!("{} |", &text[..end]))
        };
        Self(self.0.split_inclusive('|').map(start).collect())
    }

    pub fn says(&self, vocabulary: &str) -> bool {
        vocabulary.split('|').any(|phrase| {
            let stem = phrase.trim_end_matches('*');
            let stands_alone = |(at, _): (usize, &str)| {
                self.0[..at].ends_with(' ') && (stem != phrase || self.0[at + stem.len()..].starts_with(' '))
            };
            // Chinese and Japanese have no spaces.
            self.0.match_indices(stem).any(|found| !stem.is_ascii() || stands_alone(found))
        })
    }

    pub fn role(&self) -> Role {
        if !self.says(EXCLUDING) && !self.says(LESS) {
            return self.first_role();
        }
        let own = self.before(EXCLUDING);
        Some(own.before(LESS).first_role()).filter(|&role| role != Role::Unknown).unwrap_or_else(|| own.first_role())
    }

    fn first_role(&self) -> Role {
        let by_code = || ROLES.into_iter().find(|(.., codes)| self.says(codes));
        let found = ROLES.into_iter().find(|(_, words, _)| self.says(words)).or_else(by_code);
        match found.map_or(Role::Unknown, |(role, ..)| role) {
            Role::Output | Role::FinalUse if self.says(INTERMEDIATE) => Role::Unknown,
            role => role,
        }
    }
}
