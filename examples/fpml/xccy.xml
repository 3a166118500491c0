<?xml version="1.0" encoding="UTF-8"?>
<!-- Alpha pays EURIBOR less 0.2% on EUR 40m for a year, against USD LIBOR on a notional that resets. -->
<requestClearing xmlns="http://www.fpml.org/FpML-5/confirmation" fpmlVersion="5-13">
  <header>
    <messageId messageIdScheme="https://venue.example/message-id">M-XCCY-1</messageId>
    <sentBy>VENUE</sentBy>
    <creationTimestamp>2023-03-13T10:15:00+01:00</creationTimestamp>
  </header>
  <isCorrection>false</isCorrection>
  <correlationId correlationIdScheme="https://venue.example/correlation-id">C-XCCY-1</correlationId>
  <sequenceNumber>1</sequenceNumber>
  <trade>
    <tradeHeader>
      <partyTradeIdentifier>
        <partyReference href="venue"/>
        <tradeId tradeIdScheme="https://venue.example/trade-id">XCCY-1</tradeId>
      </partyTradeIdentifier>
      <tradeDate>2023-03-13</tradeDate>
    </tradeHeader>
    <swap>
      <swapStream>
        <payerPartyReference href="alpha"/>
        <receiverPartyReference href="bravo"/>
        <calculationPeriodDates id="eurPeriods">
          <effectiveDate>
            <unadjustedDate>2023-03-15</unadjustedDate>
            <dateAdjustments>
              <businessDayConvention>NONE</businessDayConvention>
            </dateAdjustments>
          </effectiveDate>
          <terminationDate>
            <unadjustedDate>2024-03-15</unadjustedDate>
            <dateAdjustments>
              <businessDayConvention>MODFOLLOWING</businessDayConvention>
              <businessCenters>
                <businessCenter>EUTA</businessCenter>
                <businessCenter>GBLO</businessCenter>
                <businessCenter>USNY</businessCenter>
              </businessCenters>
            </dateAdjustments>
          </terminationDate>
          <calculationPeriodDatesAdjustments>
            <businessDayConvention>MODFOLLOWING</businessDayConvention>
            <businessCenters>
              <businessCenter>EUTA</businessCenter>
              <businessCenter>GBLO</businessCenter>
              <businessCenter>USNY</businessCenter>
            </businessCenters>
          </calculationPeriodDatesAdjustments>
          <calculationPeriodFrequency>
            <periodMultiplier>3</periodMultiplier>
            <period>M</period>
            <rollConvention>15</rollConvention>
          </calculationPeriodFrequency>
        </calculationPeriodDates>
        <paymentDates id="eurPayments">
          <calculationPeriodDatesReference href="eurPeriods"/>
          <paymentFrequency>
            <periodMultiplier>3</periodMultiplier>
            <period>M</period>
          </paymentFrequency>
          <payRelativeTo>CalculationPeriodEndDate</payRelativeTo>
          <paymentDatesAdjustments>
            <businessDayConvention>MODFOLLOWING</businessDayConvention>
            <businessCenters>
              <businessCenter>EUTA</businessCenter>
              <businessCenter>GBLO</businessCenter>
              <businessCenter>USNY</businessCenter>
            </businessCenters>
          </paymentDatesAdjustments>
        </paymentDates>
        <resetDates id="eurResets">
          <calculationPeriodDatesReference href="eurPeriods"/>
          <resetRelativeTo>CalculationPeriodStartDate</resetRelativeTo>
          <fixingDates>
            <periodMultiplier>-2</periodMultiplier>
            <period>D</period>
            <dayType>Business</dayType>
            <businessDayConvention>NONE</businessDayConvention>
            <businessCenters>
              <businessCenter>EUTA</businessCenter>
            </businessCenters>
            <dateRelativeTo href="eurResets"/>
          </fixingDates>
          <resetFrequency>
            <periodMultiplier>3</periodMultiplier>
            <period>M</period>
          </resetFrequency>
          <resetDatesAdjustments>
            <businessDayConvention>MODFOLLOWING</businessDayConvention>
            <businessCenters>
              <businessCenter>EUTA</businessCenter>
              <businessCenter>GBLO</businessCenter>
              <businessCenter>USNY</businessCenter>
            </businessCenters>
          </resetDatesAdjustments>
        </resetDates>
        <calculationPeriodAmount>
          <calculation>
            <notionalSchedule id="eurNotional">
              <notionalStepSchedule>
                <initialValue>40000000.00</initialValue>
                <currency>EUR</currency>
              </notionalStepSchedule>
            </notionalSchedule>
            <floatingRateCalculation>
              <floatingRateIndex>EUR-EURIBOR-Reuters</floatingRateIndex>
              <indexTenor>
                <periodMultiplier>3</periodMultiplier>
                <period>M</period>
              </indexTenor>
              <spreadSchedule>
                <initialValue>-0.002</initialValue>
              </spreadSchedule>
            </floatingRateCalculation>
            <dayCountFraction>ACT/360</dayCountFraction>
          </calculation>
        </calculationPeriodAmount>
        <principalExchanges>
          <initialExchange>true</initialExchange>
          <finalExchange>true</finalExchange>
          <intermediateExchange>true</intermediateExchange>
        </principalExchanges>
      </swapStream>
      <swapStream>
        <payerPartyReference href="bravo"/>
        <receiverPartyReference href="alpha"/>
        <calculationPeriodDates id="usdPeriods">
          <effectiveDate>
            <unadjustedDate>2023-03-15</unadjustedDate>
            <dateAdjustments>
              <businessDayConvention>NONE</businessDayConvention>
            </dateAdjustments>
          </effectiveDate>
          <terminationDate>
            <unadjustedDate>2024-03-15</unadjustedDate>
            <dateAdjustments>
              <businessDayConvention>MODFOLLOWING</businessDayConvention>
              <businessCenters>
                <businessCenter>EUTA</businessCenter>
                <businessCenter>GBLO</businessCenter>
                <businessCenter>USNY</businessCenter>
              </businessCenters>
            </dateAdjustments>
          </terminationDate>
          <calculationPeriodDatesAdjustments>
            <businessDayConvention>MODFOLLOWING</businessDayConvention>
            <businessCenters>
              <businessCenter>EUTA</businessCenter>
              <businessCenter>GBLO</businessCenter>
              <businessCenter>USNY</businessCenter>
            </businessCenters>
          </calculationPeriodDatesAdjustments>
          <calculationPeriodFrequency>
            <periodMultiplier>3</periodMultiplier>
            <period>M</period>
            <rollConvention>15</rollConvention>
          </calculationPeriodFrequency>
        </calculationPeriodDates>
        <paymentDates id="usdPayments">
          <calculationPeriodDatesReference href="usdPeriods"/>
          <paymentFrequency>
            <periodMultiplier>3</periodMultiplier>
            <period>M</period>
          </paymentFrequency>
          <payRelativeTo>CalculationPeriodEndDate</payRelativeTo>
          <paymentDatesAdjustments>
            <businessDayConvention>MODFOLLOWING</businessDayConvention>
            <businessCenters>
              <businessCenter>EUTA</businessCenter>
              <businessCenter>GBLO</businessCenter>
              <businessCenter>USNY</businessCenter>
            </businessCenters>
          </paymentDatesAdjustments>
        </paymentDates>
        <resetDates id="usdResets">
          <calculationPeriodDatesReference href="usdPeriods"/>
          <resetRelativeTo>CalculationPeriodStartDate</resetRelativeTo>
          <fixingDates>
            <periodMultiplier>-2</periodMultiplier>
            <period>D</period>
            <dayType>Business</dayType>
            <businessDayConvention>NONE</businessDayConvention>
            <businessCenters>
              <businessCenter>GBLO</businessCenter>
            </businessCenters>
            <dateRelativeTo href="usdResets"/>
          </fixingDates>
          <resetFrequency>
            <periodMultiplier>3</periodMultiplier>
            <period>M</period>
          </resetFrequency>
          <resetDatesAdjustments>
            <businessDayConvention>MODFOLLOWING</businessDayConvention>
            <businessCenters>
              <businessCenter>EUTA</businessCenter>
              <businessCenter>GBLO</businessCenter>
              <businessCenter>USNY</businessCenter>
            </businessCenters>
          </resetDatesAdjustments>
        </resetDates>
        <calculationPeriodAmount>
          <calculation>
            <fxLinkedNotionalSchedule>
              <constantNotionalScheduleReference href="eurNotional"/>
              <initialValue>42900000.00</initialValue>
              <varyingNotionalCurrency>USD</varyingNotionalCurrency>
              <varyingNotionalFixingDates>
                <periodMultiplier>-2</periodMultiplier>
                <period>D</period>
                <dayType>Business</dayType>
                <businessDayConvention>NONE</businessDayConvention>
                <businessCenters>
                  <businessCenter>EUTA</businessCenter>
                  <businessCenter>GBLO</businessCenter>
                  <businessCenter>USNY</businessCenter>
                </businessCenters>
                <dateRelativeTo href="usdResets"/>
              </varyingNotionalFixingDates>
              <fxSpotRateSource>
                <primaryRateSource>
                  <rateSource>Reuters</rateSource>
                </primaryRateSource>
              </fxSpotRateSource>
              <varyingNotionalInterimExchangePaymentDates>
                <periodMultiplier>0</periodMultiplier>
                <period>D</period>
                <businessDayConvention>NONE</businessDayConvention>
                <dateRelativeTo href="usdPayments"/>
              </varyingNotionalInterimExchangePaymentDates>
            </fxLinkedNotionalSchedule>
            <floatingRateCalculation>
              <floatingRateIndex>USD-LIBOR-BBA</floatingRateIndex>
              <indexTenor>
                <periodMultiplier>3</periodMultiplier>
                <period>M</period>
              </indexTenor>
            </floatingRateCalculation>
            <dayCountFraction>ACT/360</dayCountFraction>
          </calculation>
        </calculationPeriodAmount>
        <principalExchanges>
          <initialExchange>true</initialExchange>
          <finalExchange>true</finalExchange>
          <intermediateExchange>true</intermediateExchange>
        </principalExchanges>
      </swapStream>
    </swap>
    <documentation>
      <masterAgreement>
        <masterAgreementType>ISDA</masterAgreementType>
      </masterAgreement>
      <contractualDefinitions>ISDA2006</contractualDefinitions>
    </documentation>
  </trade>
  <party id="alpha">
    <partyId partyIdScheme="http://www.fpml.org/coding-scheme/external/iso17442">EXAMPLE00000ALPHA046</partyId>
    <partyId partyIdScheme="http://www.fpml.org/coding-scheme/external/iso9362">ALPHDEF0</partyId>
    <partyId partyIdScheme="https://venue.example/party-id">ALPHA</partyId>
    <partyName>Alpha Example Bank</partyName>
  </party>
  <party id="bravo">
    <partyId partyIdScheme="http://www.fpml.org/coding-scheme/external/iso17442">EXAMPLE00000BRAVO073</partyId>
    <partyId partyIdScheme="http://www.fpml.org/coding-scheme/external/iso9362">BRAVGB20</partyId>
    <partyId partyIdScheme="https://venue.example/party-id">BRAVO</partyId>
    <partyName>Bravo Example Bank</partyName>
  </party>
  <party id="venue">
    <partyId partyIdScheme="https://venue.example/party-id">VENUE</partyId>
  </party>
</requestClearing>
